"""Formats that are known but not read. Each is refused as what it is, with a way to a table that is read."""

import re

from wearseg.errors import WearsegError
from wearseg.reading.files import File

_TO_CSV = "write its samples as CSV with the headings time,x,y,z"
_ONE_LINE_ABOVE_A_TABLE = rb"\s*\{[^\r\n]*\}\s*[\r\n]\s*[^\s{\[]"
# What it is, how it starts, and a Python library that reads it.
_KINDS = (
    ("an EDF or BDF file", rb"0 {7}.{160}\d\d\.\d\d\.\d{4}\.\d\d\.\d\d|\xffBIOSEMI", "pyedflib"),
    ("a Garmin FIT file", rb"[\x0c\x0e].{7}\.FIT", "fitdecode"),
    ("an Avro file", rb"Obj\x01", "fastavro"),
    ("a WAV file", rb"(RIFF|RF64).{4}WAVE", "soundfile"),
    ("a MATLAB file", rb"MATLAB \d\.\d MAT-file", "scipy.io or h5py"),
    ("an HDF5 file", rb"\x89HDF\r\n\x1a\n", "h5py"),
    ("a NumPy array", rb"\x93NUMPY", "NumPy"),
    ("an Arrow or Feather file", rb"ARROW1", "pyarrow"),
    ("an old-style workbook", rb"\xd0\xcf\x11\xe0", "pandas"),
    ("JSON", rb"(?!" + _ONE_LINE_ABOVE_A_TABLE + rb')\s*(\{\s*"|\[\s*[\[{])', "Python's json"),
    ("XML", rb"\s*<\?xml", "Python's xml.etree"),
)


def refuse_foreign(file: File) -> None:
    """Raise if the file is of such a format."""
    text = file.text_head.removeprefix(b"\xef\xbb\xbf")
    for what, start, library in _KINDS:
        if any(re.match(start, data, re.DOTALL) for data in (file.head, text)):
            remedy = f"Export it as CSV from the device's software, or read it with {library} and {_TO_CSV}"
            raise WearsegError(file.path, f"is {what}, which is not read", remedy)
