"""Finding the programs that the checks need."""

import shutil

from wearseg.errors import WearsegError


def find_tool(name: str, package: str) -> str:
    """The path of a program, or an error that names Debian's package of it."""
    if path := shutil.which(name):
        return path
    raise WearsegError(name, "is not installed", f"Run apt-get install {package}")
