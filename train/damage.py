"""Whether a file that training saved for itself is still whole. One that is not is made again."""

import zipfile
from contextlib import suppress
from pathlib import Path

from wearseg.errors import unreadable
from wearseg.support.console import warn


def keep_if_whole(path: Path) -> bool:
    """True for a cache, checkpoint or model whose checksums hold. A damaged one is named and removed."""
    if not path.exists():
        return False
    try:
        file = path.open("rb")
    except OSError as error:
        raise unreadable(path, error) from error
    # Both NumPy and torch save zip files. What a damaged one raises depends on the byte that was hit.
    with file, suppress(Exception), zipfile.ZipFile(file) as archive:
        if archive.testzip() is None:
            return True
    warn(f"note: {path} is cut or damaged, so it is made again")
    path.unlink(missing_ok=True)
    return False
