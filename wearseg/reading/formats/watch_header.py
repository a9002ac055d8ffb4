"""Which column is which in the watch's text: by its header line, or by the shape of its rows."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from wearseg.errors import Code, WearsegError
from wearseg.support.dates import ms_per_unit
from wearseg.support.delimited import parse_number, separator_of
from wearseg.support.text import looks_binary

ACC = ("ACC_X", "ACC_Y", "ACC_Z")
GYRO = ("GYRO_X", "GYRO_Y", "GYRO_Z")
HEADER_ASSUMED = "rows without a header are read as the watch's usual columns (check that they are)"
_TIME_NAME = re.compile(rb"acc[ _.-]*time", re.IGNORECASE)
_LINE_END = re.compile(rb"[\0-\x08\n-\r]")  # As the parser has it: any control byte up to CR, but a tab.
_LEADING_NUMBERS = re.compile(rb"[^A-Za-z]*")
_LONGEST_HEADER = 1 << 14
_MIN_SHAPED_ROWS = 10  # Fewer could have the watch's shape by chance.

# Three timestamps, 24 or 44 PPG channels, and six counts of 16 bits.
_SHAPED_ROW = re.compile(
    rb"\n(1\d{12}(?:\t(?:0|1\d{12})){2}(?:\t-?\d+){24}(?:(?:\t-?\d+){20})?(?:\t-?\d{1,5}){6})\t?(?=[\r\n])"
)


@dataclass(frozen=True)
class Layout:
    """Where each quantity stands in a row of `width` fields. Absent sensors have no columns."""

    separator: bytes
    width: int
    time: int
    acc: tuple[int, ...]
    gyro: tuple[int, ...]
    gyro_time: int | None
    ppg: tuple[int, ...]
    ppg_time: int | None


def search_header(block: bytes, path: Path) -> tuple[Layout, int] | None:
    """The first header in the file's first block, and the offset of its line end; None if it has none."""
    problem, end = None, 0
    while found := _TIME_NAME.search(block, end):
        above = _LINE_END.split(block[max(found.start() - _LONGEST_HEADER, end) : found.start()])
        line_end = _LINE_END.search(block, found.start())
        end = line_end.start() if line_end else len(block)
        line = above[-1] + block[found.start() : end]
        if layouts := layouts_in(line):
            return _likeliest(layouts, block[end : end + _LONGEST_HEADER]), end
        try:
            parse_header(line, path)
        except WearsegError as error:  # A title may mention ACC_TIME too.
            problem = error
    if problem:
        raise problem
    return None


def search_rows(block: bytes) -> Layout | None:
    """The watch's own layout, if rows of its shape stand here, and no header above them names other columns."""
    block = b"\n" + block.removeprefix(b"\xef\xbb\xbf")
    rows = list(islice(_SHAPED_ROW.finditer(block), _MIN_SHAPED_ROWS))
    if len(rows) < _MIN_SHAPED_ROWS or not (layout := layout_by_shape(rows[0][1])):
        return None
    above = (line.split(b"\t") for line in block[: rows[0].start()].splitlines())
    return None if any(_names_other_columns(cells, layout) for cells in above) else layout


def layout_by_shape(line: bytes) -> Layout | None:
    """The watch's own layout, if the line has the shape of its rows."""
    if not _SHAPED_ROW.match(b"\n%s\n" % line):
        return None
    width = line.rstrip().count(b"\t") + 1
    columns = tuple(range(width))
    return Layout(b"\t", width, 0, acc=columns[-6:-3], gyro=columns[-3:], gyro_time=2, ppg=columns[3:-6], ppg_time=1)


def layouts_in(line: bytes) -> list[Layout]:
    """What a line may declare. A cut row or header may stand in front of it, where files were joined."""
    names = list(_TIME_NAME.finditer(line))
    if not names:
        return []
    junk = _LEADING_NUMBERS.match(line)
    first_letter = junk.end() if junk else 0
    starts = [first_letter, names[-1].start()]
    if not re.search(rb"\d", line[:first_letter]):  # A first column may have no name.
        starts.insert(0, 0)
    layouts = []
    for start in dict.fromkeys(starts):
        with suppress(WearsegError):
            layouts.append(parse_header(line[start:], Path()))
    return [layout for layout in layouts if layout]


def fits(layout: Layout, line: bytes) -> bool:
    """Whether a line has the layout's number of fields, and a time since 1970 in its place."""
    fields = line.rstrip(layout.separator).split(layout.separator)
    return len(fields) == layout.width and bool(ms_per_unit(parse_number(fields[layout.time].decode("latin-1"))))


def _names_other_columns(cells: list[bytes], layout: Layout) -> bool:
    """Whether these are a header for the layout's rows, and not just the watch's own with a damaged name."""
    if len(cells) != layout.width or sum(cell[:1].isalpha() for cell in cells) <= layout.width / 2:
        return False
    usual = dict(zip(map(_bare, ("ACC_TIME", *ACC, *GYRO)), (layout.time, *layout.acc, *layout.gyro), strict=True))
    names = [_bare(cell.decode("latin-1")) for cell in cells]
    is_in_place = [usual[name] == column for column, name in enumerate(names) if name in usual]
    return len(is_in_place) <= len(usual) / 2 or not all(is_in_place)


def _likeliest(layouts: list[Layout], below: bytes) -> Layout:
    """The layout that has as many fields as most lines below the header."""
    lines = below.splitlines()[:_MIN_SHAPED_ROWS]

    def fitting_lines(layout: Layout) -> int:
        return sum(line.rstrip(layout.separator).count(layout.separator) + 1 == layout.width for line in lines)

    return max(reversed(layouts), key=fitting_lines)


def find_header(block: bytes, path: Path) -> tuple[Layout, int]:
    """As `search_header`, but a file without the header is refused."""
    if found := search_header(block, path):
        return found
    if not block.strip(b"\xef\xbb\xbf \t\r\n"):
        raise WearsegError(path, "is empty", "Copy or export it again", Code.EMPTY)
    if looks_binary(block):
        cause = f"is binary, not text (it starts with {block[:4].hex(' ')})"
        raise WearsegError(path, cause, "Export the recording as text", Code.BINARY)
    remedy = "If it is a recording, add the header, separated by tabs, commas or semicolons"
    raise WearsegError(path, "has no header line with ACC_TIME, ACC_X, ACC_Y and ACC_Z", remedy, Code.NO_HEADER)


def parse_header(line: bytes, path: Path) -> Layout | None:
    """The layout that `line` declares, or None if it is no header."""
    if not _TIME_NAME.search(line):
        return None
    separator = separator_of(line.decode("latin-1")).encode()
    names = [_bare(field.decode("latin-1")) for field in line.split(separator)]
    while names and not names[-1]:
        names.pop()
    if "ACCTIME" not in names:
        return None
    names[-1] = _completed(names)

    def column(name: str) -> int | None:
        if names.count(_bare(name)) > 1:
            raise WearsegError(path, f"has two columns named {name}", "Remove or rename one", Code.BAD_WATCH_HEADER)
        return names.index(_bare(name)) if _bare(name) in names else None

    acc = tuple(c for c in map(column, ACC) if c is not None)
    gyro = tuple(c for c in map(column, GYRO) if c is not None)
    needed = ACC + GYRO if gyro else ACC
    if missing := [name for name in needed if column(name) is None]:
        cause = f"has no column {', '.join(missing)}"
        raise WearsegError(path, cause, "Restore the column or its name", Code.BAD_WATCH_HEADER)
    ppg = tuple(c for c, name in enumerate(names) if re.fullmatch(r"PPG\d*", name))
    time = column("ACC_TIME") or 0
    return Layout(separator, len(names), time, acc, gyro, column("GYRO_TIME"), ppg, column("PPG_TIME"))


def _completed(names: list[str]) -> str:
    """The last name in full. The watch cuts it short, to GYRO_."""
    last = names[-1]
    absent = [name for name in map(_bare, ACC + GYRO) if name not in names and name.startswith(last)]
    return absent[0] if len(absent) == 1 else last


@lru_cache(1024)  # A header may recur hundreds of times.
def _bare(name: str) -> str:
    """A name's letters and digits, in upper case and without a unit in brackets."""
    return re.sub(r"[(\[].*[)\]]|[^A-Z0-9]", "", re.sub(r"[^ -~]", "", name).upper())
