"""Time zones, as users name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from wearseg.errors import WearsegError


def parse_time_zone(name: str) -> tzinfo:
    """A zone from an IANA name or a fixed offset like `+08:00`."""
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
