"""GENEActiv's .bin, which is pages of 300 samples in hexadecimal, and its CSV export."""

import re
from collections.abc import Iterator
from dataclasses import replace

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Log, Origin, Request, Source
from wearseg.reading.files import File
from wearseg.reading.formats.actfast_slices import read_slices
from wearseg.reading.formats.logger_clock import parse_offset_ms, with_logger_clock
from wearseg.reading.formats.table import RAW_REMEDY
from wearseg.reading.tabular.preamble import stated_value
from wearseg.reading.tabular.preview import Head
from wearseg.reading.tabular.rows import Columns, open_rows
from wearseg.reading.tabular.times import choose_clock
from wearseg.reading.timing.local_time import HOUR_MS, offset_at_local
from wearseg.support.dates import parse_stamp
from wearseg.support.zones import parse_time_zone

_PAGE_TITLE = b"Recorded Data"
_PAGE_FIELDS = re.compile(
    rb"\r?\n(?:[ -~]*\r?\n){2}Page Time:\d{4}-\d\d-\d\d \d\d:\d\d:\d\d:\d+ *\r?\n"
    rb"(?:[ -~]*\r?\n){4}Measurement Frequency:[1-9][\d.,]* *(?:Hz)?\r?\n"
)
_PAGE_DIGITS = 3600
_FIRST_PAGE = re.compile(_PAGE_TITLE + rb"\r?\nDevice Unique")
_HEADER_LINES = 59
_CALIBRATION = (b"x gain", b"x offset", b"y gain", b"y offset", b"z gain", b"z offset")
_RAW_COLUMNS = 7  # Time, x, y, z, light, button and temperature. An export of epochs has twelve.


def open_file(file: File, request: Request) -> Source | None:
    """A file that starts with the line `Device Identity`."""
    if not file.head.removeprefix(b"\xef\xbb\xbf").startswith(b"Device Identity"):
        return None
    first_page = _FIRST_PAGE.search(file.head)
    header = file.head[: first_page.start()] if first_page else file.head
    text = header.decode("latin-1")
    origin = Origin("GENEActiv .bin", "the device's local time, stamped in each page", "local")
    blocks = read_slices(_slices(file, header, request.log), file.path, request)
    return _described(Source(origin, blocks), text.replace("\r", "").replace("\0", ""), request)


def open_table(head: Head, request: Request) -> Source | None:
    """A table without headings, under a hundred lines about the device."""
    if not re.match(r"\W*Device Type\W+GENEActiv", head.preamble, re.IGNORECASE):
        return None
    if head.rows and len(list(filter(None, head.rows[0]))) > _RAW_COLUMNS + 2:
        raise WearsegError(head.file.path, "holds GENEActiv's epoch summaries, not a raw signal", RAW_REMEDY)
    clock = choose_clock(head, [0], request.options)
    source = open_rows(head, clock, Columns((1, 2, 3)), Origin("GENEActiv CSV"), request)
    return _described(source, head.preamble, request)


def _described(source: Source, header: str, request: Request) -> Source:
    """With what both formats' headers say of the device and its clock."""
    serial = stated_value(header, "Device Unique Serial Code")
    origin = replace(source.origin, one_g=1.0, device="GENEActiv", serial=serial)
    offset_ms = parse_offset_ms(stated_value(header, "Time Zone") or "")
    # The header does not say whether its offset includes daylight saving. A zone does, for the day of setting.
    set_at = parse_stamp(stated_value(header, "Config Time") or stated_value(header, "Start Time") or "", "dmy")
    if request.options.time_zone and set_at:
        zone_ms = offset_at_local(set_at.local_us / 1000, parse_time_zone(request.options.time_zone))
        if offset_ms is None or abs(zone_ms - offset_ms) <= HOUR_MS:
            offset_ms = zone_ms
    return with_logger_clock(Source(origin, source.blocks), request, offset_ms)


def _slices(file: File, header: bytes, log: Log) -> Iterator[bytes]:
    """Small files of some of the valid pages."""
    calibration = _calibration_lines(header, file)
    stated = re.findall(rb"Number of Pages: *(\d+)", header)
    valid_pages, all_pages = 0, 0
    for pages in _pages(file, len(header), log):
        valid = [page for page in map(_valid_page, pages) if page]
        valid_pages, all_pages = valid_pages + len(valid), all_pages + len(pages)
        if valid:
            yield _plain_header(calibration, len(valid)) + b"".join(valid)
    expected = max(int(stated[-1]) if stated else 0, all_pages)
    if valid_pages < expected:
        log.losses.append(f"{expected - valid_pages:,} of its {expected:,} pages of 300 samples are damaged or cut off")


def _calibration_lines(header: bytes, file: File) -> list[bytes]:
    lines = []
    for name in _CALIBRATION:
        values = re.findall(rb"\n%s: *(-?\d+)" % name, header)
        if not values:
            cause = f"is a GENEActiv file whose header has no {name.decode()}, so its scale is not known"
            raise WearsegError(file.path, cause, "Copy or download it again")
        lines.append(b"%s:%s" % (name, values[-1]))  # What people type stands above the true line.
    return lines


def _plain_header(calibration: list[bytes], pages: int) -> bytes:
    """The library wants just 59 lines of UTF-8, so it is given none of the notes that people type."""
    memory = [b"Memory Status", b"Number of Pages:%d" % pages]
    end = [b"Calibration Data", *calibration, b"Volts:1", b"Lux:1", b"", *memory]
    filler = [b"Unused:"] * (_HEADER_LINES - len(end) - 2)
    return b"\r\n".join([b"Device Identity", *filler, *end, b"", b""])


def _pages(file: File, header_bytes: int, log: Log) -> Iterator[list[bytes]]:
    rest, is_first = b"", True
    for chunk in file.chunks(log.losses):
        chunk, header_bytes = chunk[header_bytes:], max(header_bytes - len(chunk), 0)
        *pages, rest = (rest + chunk).split(_PAGE_TITLE)
        rest = rest[: 4 * _PAGE_DIGITS]  # Junk without a title must not pile up.
        yield pages[1:] if is_first else pages
        is_first = is_first and not pages
    if not is_first:
        yield [rest]


def _valid_page(page: bytes) -> bytes | None:
    fields = _PAGE_FIELDS.match(page)
    digits = page[fields.end() :][:_PAGE_DIGITS] if fields else b""
    if not fields or len(digits) < _PAGE_DIGITS or digits.translate(None, b"0123456789ABCDEFabcdef"):
        return None
    return _PAGE_TITLE + fields[0].replace(b",", b".") + digits + b"\r\n"  # Some locales write decimal commas.
