# The one PyInstaller spec for Linux and Windows. freeze/build.py runs it.
# Its arguments are the artefact folder, and the files in its models/ that are in use.
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

root = Path(SPECPATH).parent
artifacts = Path(sys.argv[1]) if len(sys.argv) > 1 else root
models = [artifacts / "models" / name for name in sys.argv[2:]] or [
    *(artifacts / "models").glob("[!.]*.model"),
    *(artifacts / "models").glob("imu_meta.json"),
]
linux = sys.platform == "linux"

excluded = (
    # Optional imports, which would come along from a full development environment.
    "IPython PIL actfast charset_normalizer dask defusedxml distributed lxml matplotlib pandas polars psutil "
    "pyarrow python_calamine scipy threadpoolctl torch yaml "
    # Large parts of NumPy and of the standard library that the runner never calls.
    "numpy.f2py numpy.testing asyncio doctest pdb pydoc setuptools tkinter unittest "
    "_ssl ssl readline sqlite3 _bz2 _lzma"
).split()
if find_spec("_sha256") or find_spec("_sha2"):
    excluded.append("_hashlib")  # It brings OpenSSL. Red Hat's Python has no other SHA-256, and keeps it.

analysis = Analysis(
    [str(root / "run.py")],
    pathex=[str(root)],
    datas=[(str(path), "models") for path in models]
    + [(str(artifacts / name), ".") for name in ("best_cfg.json", "mapping.txt")],
    excludes=excluded,
    runtime_hooks=[str(root / "freeze" / "startup.py")],
    optimize=2,  # Docstrings are over a megabyte.
)
if linux:
    # NumPy finds its libraries without these links, and copying or zipping would turn each into a second copy.
    analysis.binaries, analysis.datas = (
        [entry for entry in entries if entry[2] != "SYMLINK"] for entries in (analysis.binaries, analysis.datas)
    )
if linux and shutil.which("strip"):
    from PyInstaller.building.utils import process_collected_binary

    # Python's own libraries may carry 30 MB of debug symbols. Those that NumPy has linked to its BLAS
    # break when stripped.
    analysis.binaries = [
        (name, process_collected_binary(path, name, use_strip=True), kind)
        if name.startswith(("libpython", "numpy/random/", "numpy/fft/")) or "lib-dynload" in name
        else (name, path, kind)
        for name, path, kind in analysis.binaries
    ]
# On Linux the program lies inside _internal, and the launcher takes its place: see freeze/linux.py.
executable = EXE(
    PYZ(analysis.pure),
    analysis.scripts,
    # The first, because Chinese paths must work with no locale set; the others match `optimize`.
    [("X utf8", None, "OPTION"), ("O", None, "OPTION"), ("O", None, "OPTION")],
    name="submit_runner",
    contents_directory="." if linux else "_internal",
    exclude_binaries=True,
    upx=False,
)
COLLECT(executable, analysis.binaries, analysis.datas, name="_internal" if linux else "submit_runner", upx=False)
