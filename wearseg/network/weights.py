"""Reading a torch checkpoint's weights as NumPy arrays. No code that the file names is imported or run."""

import io
import pickle
import re
import zipfile
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from wearseg.errors import WearsegError

_BFLOAT16 = "<u2"  # NumPy has no such type. It is the upper half of a float32.
_STORAGES = {
    "FloatStorage": "<f4",
    "DoubleStorage": "<f8",
    "HalfStorage": "<f2",
    "BFloat16Storage": _BFLOAT16,
    "LongStorage": "<i8",
    "IntStorage": "<i4",
    "ByteStorage": "u1",
    "BoolStorage": "?",
}
_LEGACY_MAGIC = 0x1950A86A20F9469CFC6C
# What people save beside the weights: scores, flags, paths, dates, and the optimiser's state.
_BESIDE_WEIGHTS = re.compile(
    r"numpy\._?core\.(multiarray\.(scalar|_reconstruct)|numeric\._frombuffer)|numpy\.(dtype|ndarray)|_codecs\.encode"
    r"|argparse\.Namespace|types\.SimpleNamespace|pathlib(\._local)?\.\w*Path|datetime\.(datetime|date|timedelta|timezone)"
    r"|collections\.(Counter|defaultdict)|(__builtin__|builtins)\.(set|frozenset|list|dict|bytes|x?range)"
    r"|torch\.(device|Size|b?float\d+|torch_version\.TorchVersion)"
)
_USUAL_KEYS = ("state_dict", "model_state_dict", "model_state", "model", "net", "network", "weights")
# Put before every key by DataParallel, by torch.compile, and by a trainer that holds the network.
_WRAPPER_PREFIXES = ("module.", "_orig_mod.", "model.", "net.")

_ReadStorage = Callable[[str], np.ndarray]  # A storage is the flat array of which tensors are views.


class _Tensor(NamedTuple):
    storage: str
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]


class _Ignored:
    """Stands in for a value beside the weights: it takes whatever the pickle gives it, and keeps nothing."""

    def __init__(self, *arguments: object) -> None:
        pass

    def __setstate__(self, state: object) -> None:
        pass

    def __setitem__(self, key: object, value: object) -> None:
        pass


class _Unpickler(pickle.Unpickler):
    """A restricted unpickler. Each name on its allow-list stands for plain data, and any other is refused."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.dtypes: dict[str, np.dtype] = {}

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("collections", "OrderedDict"):
            return OrderedDict
        if (module, name) == ("torch._utils", "_rebuild_tensor_v2"):
            return lambda *parts: _Tensor(*parts[:4])
        if module == "torch._utils" and name in ("_rebuild_parameter", "_rebuild_parameter_with_state"):
            return lambda tensor, *rest: tensor
        if _BESIDE_WEIGHTS.fullmatch(f"{module}.{name}"):
            return _Ignored
        if module == "torch" and name in _STORAGES:
            return _STORAGES[name]
        raise pickle.UnpicklingError(f"it asks for {module}.{name}")

    def persistent_load(self, pid: Any) -> str:
        self.dtypes[pid[2]] = np.dtype(pid[1])
        return pid[2]


class StateDict(Mapping[str, np.ndarray]):
    """Float32 arrays by key, each read from the open file when it is asked for.

    The file has either format that `torch.save` writes, and holds a state_dict or a dict with one inside.
    """

    def __init__(self, file: BinaryIO, source: str | Path) -> None:
        self._source = source
        with self._refusing_damage():
            is_zip = file.read(2) == b"PK"
            file.seek(0)
            saved, self._storage = _open_zip(file) if is_zip else _open_legacy(file)
            self._tensors = _without_prefixes(_find_weights(saved))

    def __getitem__(self, key: str) -> np.ndarray:
        tensor = self._tensors[key]
        with self._refusing_damage():
            return _view(tensor, self._storage(tensor.storage))

    def __iter__(self) -> Iterator[str]:
        return iter(self._tensors)

    def __len__(self) -> int:
        return len(self._tensors)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A damaged pickle can raise nearly anything.
            remedy = "Restore it, or write it with torch.save(model.state_dict(), path)"
            raise WearsegError(self._source, f"is not a plain torch state_dict ({error})", remedy) from error


def read_state_dict(data: bytes, source: str | Path) -> dict[str, np.ndarray]:
    """All the arrays of a model file's bytes. See `StateDict`."""
    return dict(StateDict(io.BytesIO(data), source))


def _find_weights(saved: Any) -> dict[str, _Tensor]:
    """The dict with the most tensors; of several such, the one under a usual key."""
    groups = dict(_tensor_groups(saved, ""))
    if not (most := max(map(len, groups.values()), default=0)):
        raise ValueError("it holds no dict of tensors")
    largest = [key for key, tensors in groups.items() if len(tensors) == most]
    usual = [key for key in largest if key in _USUAL_KEYS] or largest
    if len(usual) > 1:
        raise ValueError(f"the checkpoint holds several networks: {', '.join(usual)}")
    return groups[usual[0]]


def _tensor_groups(saved: Any, place: str) -> Iterator[tuple[str, dict[str, _Tensor]]]:
    """The tensors of each nested dict. An optimiser's state is under numbers, and so is passed over."""
    if isinstance(saved, dict):
        named = {key: value for key, value in saved.items() if isinstance(key, str)}
        yield place, {key: value for key, value in named.items() if isinstance(value, _Tensor)}
        for key, value in named.items():
            yield from _tensor_groups(value, f"{place}/{key}" if place else key)


def _without_prefixes(tensors: dict[str, _Tensor]) -> dict[str, _Tensor]:
    tensors = {key: tensor for key, tensor in tensors.items() if key != "n_averaged"}  # AveragedModel's counter.
    for prefix in _WRAPPER_PREFIXES:
        if tensors and all(key.startswith(prefix) for key in tensors):
            return _without_prefixes({key.removeprefix(prefix): tensor for key, tensor in tensors.items()})
    return tensors


def _open_zip(file: BinaryIO) -> tuple[Any, _ReadStorage]:
    """One pickle, and a member for each storage."""
    archive = zipfile.ZipFile(file)
    root = archive.namelist()[0].split("/")[0]
    unpickler = _Unpickler(io.BytesIO(archive.read(f"{root}/data.pkl")))

    def read_storage(key: str) -> np.ndarray:
        return np.frombuffer(archive.read(f"{root}/data/{key}"), unpickler.dtypes[key])

    return unpickler.load(), read_storage


def _open_legacy(file: BinaryIO) -> tuple[Any, _ReadStorage]:
    """The format before torch 1.6: five pickles, then each storage behind its length."""
    magic, _protocol, _system = (_Unpickler(file).load() for _ in range(3))
    if magic != _LEGACY_MAGIC:
        raise ValueError("torch's magic number is missing")
    unpickler = _Unpickler(file)
    saved, places = unpickler.load(), {}
    for key in _Unpickler(file).load():
        size = int.from_bytes(file.read(8), "little") * unpickler.dtypes[key].itemsize
        places[key] = file.tell(), size
        file.seek(size, io.SEEK_CUR)

    def read_storage(key: str) -> np.ndarray:
        offset, size = places[key]
        file.seek(offset)
        return np.frombuffer(file.read(size), unpickler.dtypes[key])

    return saved, read_storage


def _view(tensor: _Tensor, storage: np.ndarray) -> np.ndarray:
    if storage.dtype == _BFLOAT16:
        storage = (storage.astype(np.uint32) << 16).view(np.float32)
    size = storage.itemsize
    strides = [stride * size for stride in tensor.strides]
    # Unlike as_strided, this constructor checks that the view stays inside the storage.
    return np.ndarray(tensor.shape, storage.dtype, storage.data, tensor.offset * size, strides).astype(np.float32)
