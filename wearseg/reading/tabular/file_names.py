"""What a file's name says of its sensor, and which files beside it hold the same recording's other sensors."""

import re

from wearseg.reading.files import File
from wearseg.reading.tabular.column_names import Quantity

_WORDS: dict[Quantity, str] = {
    "linear": "linear[ _-]?acc[a-z]*|(?<![a-z])l(in)?acc(?![a-z])",
    "gravity": "gravity|(?<![a-z])grav(?![a-z])",
    "gyro": "gyroscope|(?<![a-z])gyro?(?![a-z])",
    "other": "magnetometer|magnetic[ _-]?field|compass|(?<![a-z])(magn?|magneto|ori)(?![a-z])"
    "|orientation|rotation([ _-]?vector)?|euler[ _-]?angles|quaternion|pressure|barometer|temperature|illuminance",
    "acc": "accelerometer|acceleration|(?<![a-z])acc(el)?(?![a-z])",
}
_SENSOR = re.compile("|".join(f"(?P<{quantity}>{words})" for quantity, words in _WORDS.items()))
_RATE = re.compile(r"\d+(\.\d+)? ?hz")


def sensor_in_name(file: File) -> Quantity | None:
    """The last sensor that its name mentions, as in `anna_gyroscope_25hz.csv`."""
    last = _last_sensor(file)
    return next((quantity for quantity in _WORDS if last and last[quantity]), None)


def is_named_only_by_sensor(file: File) -> bool:
    """As `Gravity.csv` is."""
    return _without_sensor(file).startswith(".")


def partners(file: File) -> list[File]:
    """The files beside this one whose names differ from its own only in the sensor and the rate."""
    last = _last_sensor(file)
    if not last:
        return []
    if file.entry:
        beside = list(file.neighbours().values())
    else:  # A study may have thousands of files, so most are ruled out by the start of their names alone.
        start = _RATE.split(file.name[: last.start()])[0]
        paths = sorted(path for path in file.path.parent.iterdir() if path.name.lower().startswith(start))
        beside = [File(path, None, file.is_streamed) for path in paths]
    key = _without_sensor(file)
    alike = [other for other in beside if _last_sensor(other) and _without_sensor(other) == key]
    return [other for other in alike if other.name != file.name and other.path.is_file()]


def _last_sensor(file: File) -> re.Match[str] | None:
    return max(_SENSOR.finditer(file.name), key=re.Match.start, default=None)


def _without_sensor(file: File) -> str:
    last = _last_sensor(file)
    name = file.name[: last.start()] + file.name[last.end() :] if last else file.name
    return _RATE.sub("", name)
