"""A folder that a wheel carries inside the package has that name in a checkout too, where it lies beside it."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_CHECKOUT = Path(__file__).parent.parent.parent


class _Beside:
    """An import hook that looks for one subpackage at the top of the checkout."""

    def __init__(self, name: str) -> None:
        self.name = name

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_CHECKOUT)]) if name == self.name else None


def keep_inside(package: str, folder: str) -> None:
    """Let `package.folder` be imported. The plain name would not do: a user's own `train.py` hides it."""
    sys.meta_path.append(_Beside(f"{package}.{folder}"))
