"""Modules that have moved since a release stay importable under their released names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class MovedModules:
    """An import hook that answers an old name with the very module at its new place."""

    def __init__(self, new_names: dict[str, str]) -> None:
        self.new_names = new_names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.new_names else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module; `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.new_names[module.__name__])


def keep_importable(package: str, moves: dict[str, str]) -> None:
    """`moves` maps old names to new ones, both relative to `package`."""
    sys.meta_path.append(MovedModules({f"{package}.{old}": f"{package}.{new}" for old, new in moves.items()}))
