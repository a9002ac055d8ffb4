"""Binary files through the library `actfast`. It reads whole files, so it is given a slice at a time."""

import tempfile
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Request


def read_slices(slices: Iterable[bytes], path: Path, request: Request) -> Iterator[Block]:
    """A block for each slice, which is a small file with the whole one's header. Times are the device's local ones."""
    if not find_spec("actfast"):
        raise WearsegError(path, "needs the library actfast", 'Install "wearseg[devices]", or export it as CSV')
    import actfast

    try:
        with tempfile.TemporaryDirectory() as folder:
            for data in slices:
                (scratch := Path(folder) / "slice").write_bytes(data)
                result = actfast.read(scratch, lenient=True)
                if result["warnings"]:
                    request.log.losses.append(f"a part cannot be read ({result['warnings'][0]})")
                samples = result["timeseries"]["high_frequency"]
                acc = np.ascontiguousarray(samples["acceleration"].reshape(-1, 3).T)
                has_gyro = request.with_gyro and "gyroscope" in samples
                gyro = np.ascontiguousarray(samples["gyroscope"].reshape(-1, 3).T) if has_gyro else None
                yield Block(samples["datetime"] / 1e6, acc, gyro)
    except ValueError as error:
        raise WearsegError(path, f"is damaged ({error})", "Copy or download it again") from error
    except OSError as error:
        cause = f"needs a temporary file to be read ({error.strerror or error})"
        raise WearsegError(path, cause, "Point TMPDIR at a disk with free space") from error
