"""Time zones, as users name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from wearseg.errors import WearsegError

_QUARTER_HOUR_S = 900  # A zone changes its offset at no other time.


def parse_time_zone(name: str) -> tzinfo:
    """A zone from an IANA name or a fixed offset like `+08:00`."""
    name = str(name)  # A ZoneInfo gives its name, and any other type is refused below.
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name.strip(), re.IGNORECASE):
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    if name.strip().upper() in ("UTC", "GMT", "Z"):  # These need no database of zones.
        return UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        if not available_timezones():
            cause = f"'{name}' cannot be looked up, as this computer has no database of time zones"
            raise WearsegError("--time-zone", cause, "Run pip install tzdata, or give an offset like +08:00") from error
        raise WearsegError("--time-zone", f"'{name}' is not a time zone", "Use Asia/Shanghai or +08:00") from error


def stored_zone_offsets(utc_s: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The offset from UTC at each of these times, in seconds and as text like `+0800`, in a zone that a file names.

    A zone that is not known counts as UTC, in which the times are still right.
    """
    try:
        zone = parse_time_zone(name.removeprefix("dateutil/"))
    except WearsegError:
        zone = UTC
    quarters, rows = np.unique(utc_s // _QUARTER_HOUR_S, return_inverse=True)
    since_1970 = [timedelta(seconds=_QUARTER_HOUR_S * quarter) for quarter in quarters.tolist()]
    moments = [(datetime.fromtimestamp(0, UTC) + since).astimezone(zone) for since in since_1970]
    offsets_s = np.array([moment.utcoffset() for moment in moments], "timedelta64[s]").astype(np.int64)
    return offsets_s[rows], np.array([f"{moment:%z}" for moment in moments], object)[rows]
