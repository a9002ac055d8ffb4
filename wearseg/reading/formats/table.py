"""Any other table, by the usual spellings or by `--columns`. Most devices' and apps' exports are such tables."""

from dataclasses import replace

from wearseg.errors import Code, WearsegError
from wearseg.reading.blocks import Origin, Request, Source
from wearseg.reading.files import File
from wearseg.reading.formats.activpal import open_any_rows
from wearseg.reading.formats.headerless import with_guessed_names
from wearseg.reading.tabular.axes import stated_size
from wearseg.reading.tabular.clocks import TableClock
from wearseg.reading.tabular.column_names import Quantity, parse_axis
from wearseg.reading.tabular.file_names import sensor_in_name
from wearseg.reading.tabular.preamble import EMPATICA
from wearseg.reading.tabular.preview import Head, read_head
from wearseg.reading.tabular.rows import Columns
from wearseg.reading.tabular.times import choose_clock
from wearseg.reading.units import RADIANS_PER_DEGREE
from wearseg.support.text import looks_binary

NAME = "a table"
NO_HEADER = "has no header line with time, x, y and z"
RAW_REMEDY = "Export the raw acceleration"
GRAVITY_ADDED = "gravity was added back to the acceleration"
_COUNTS = "axis[123]|(activity)?counts?|activity|vectormagnitude|vm|cpm|mims.*|pim|zcm"
_SUMMARIES = "enmo.*|anglez|mad|svm.*|bfen|hfen|steps?|mean.*[xyz]|[xyz]mean"
_NO_ACCELERATION: dict[Quantity, str] = {"gyro": "a gyroscope", "gravity": "gravity", "other": "another sensor"}
_ANNOTATION = "annotations?|label"

# Exports that are known by their headings, with what those leave unsaid.
_KNOWN = {
    ("headertimestamp",): Origin("mHealth CSV", one_g=1.0),  # Its headings say m/s², but its values are in g.
    ("annotation", "x"): Origin("Capture-24"),
    ("epoch?", "xaxis"): Origin("MetaWear", device="MetaWear"),
    ("epoch", "timestamp", "elapsed", "x"): Origin("MetaWear", one_g=1.0, one_dps=1.0, device="MetaWear"),
    ("time", "gfx"): Origin("Physics Toolbox", one_g=1.0, one_dps=RADIANS_PER_DEGREE),
    ("phonetimestamp", "sensortimestamp"): Origin("Polar Sensor Logger", device="Polar"),
    (".*accel(ln|wr)x.*",): Origin("Shimmer CSV", device="Shimmer"),
}
_EMPATICA = Origin(EMPATICA, one_g=64.0, device="Empatica")


def open_any(head: Head, request: Request) -> Source:
    """A table with headings that are understood, or with none and a usual order of columns."""
    origin = _known_origin(head)
    if not head.names:
        head, notes = with_guessed_names(head, request.options)
        origin = replace(origin, notes=notes)
    return open_named(head, request, origin)


def open_named(head: Head, request: Request, origin: Origin, clock: TableClock | None = None) -> Source:
    """A table whose headings name its axes. A unit in a heading goes before the one in `origin`."""
    acc, gravity, gyro = head.axes("acc"), head.axes("gravity"), head.axes("gyro")
    linear = head.axes("linear")
    has_gravity = origin.has_gravity
    if acc and (linear or not _lacks_gravity(head, list(acc), list(gravity))):
        gravity = {}
    elif not acc:
        acc, has_gravity = linear, bool(gravity)
    if not acc:
        raise _refusal(head)
    notes = [GRAVITY_ADDED] if gravity else []
    if not has_gravity:
        notes.append("the acceleration is linear: gravity was taken out")
    is_plain = not any(axis.is_named for axis in acc.values())
    if is_plain and not gyro and sensor_in_name(head.file) in _NO_ACCELERATION:
        notes.append("its name mentions another sensor, but x, y and z were taken as acceleration")
    if any(axis.is_loose for axis in acc.values()):
        notes.append(f"the acceleration is from {', '.join(head.plain_names[column] for column in acc)}")
    origin = replace(
        origin,
        one_g=stated_size(acc.values()) or origin.one_g,
        one_dps=stated_size(gyro.values()) or origin.one_dps,
        has_gravity=has_gravity,
        notes=(*origin.notes, *notes),
    )
    columns = Columns(list(acc), list(gyro), list(gravity), head.find(_ANNOTATION))
    return open_any_rows(head, clock or choose_clock(head, head.times(), request.options), columns, origin, request)


def has_chosen_columns(file: File, request: Request) -> bool:
    """Whether `--columns` gives headings, and this file has them."""
    wanted = _wanted_names(request)
    return bool(wanted) and wanted <= {name.casefold() for name in _chosen_head(file, request).plain_names}


def open_chosen_columns(file: File, request: Request) -> Source:
    """The table as `--columns` describes it."""
    chosen = request.options.columns or ()
    if len(chosen) not in (3, 4, 6, 7):
        raise WearsegError("--columns", f"has {len(chosen)} entries", "Give [TIME,]X,Y,Z and, if wanted, GX,GY,GZ")
    head = _chosen_head(file, request)
    columns = [_column(head, name) for name in chosen]
    if len(set(columns)) < len(columns):
        raise WearsegError("--columns", "names a column twice", "Give each axis its own column")
    has_time = len(columns) in (4, 7)
    if has_time:
        times, columns = columns[:1], columns[1:]
    else:
        times = [] if request.options.rate_hz else head.times()
    axes = [parse_axis(head.names[column]) if column < len(head.names) else None for column in columns]
    has_gravity = not any(axis and axis.quantity == "linear" for axis in axes[:3])
    origin = Origin(NAME, one_g=stated_size(axes[:3]), one_dps=stated_size(axes[3:]), has_gravity=has_gravity)
    layout = Columns(columns[:3], columns[3:], annotation=head.find(_ANNOTATION))
    return open_any_rows(head, choose_clock(head, times, request.options), layout, origin, request)


def _known_origin(head: Head) -> Origin:
    if head.preamble.startswith(f"{EMPATICA}\n"):
        return _EMPATICA
    known = (origin for names, origin in _KNOWN.items() if all(head.find(name) is not None for name in names))
    return next(known, Origin(NAME))


def _wanted_names(request: Request) -> set[str]:
    return {name.casefold() for name in request.options.columns or () if not name.isdecimal()}


def _chosen_head(file: File, request: Request) -> Head:
    wanted = _wanted_names(request)
    return read_head(file, (lambda cells: wanted <= {cell.casefold() for cell in cells}) if wanted else None)


def _column(head: Head, name: str) -> int:
    names = [heading.casefold() for heading in head.plain_names]
    if name.casefold() in names:
        return names.index(name.casefold())
    if name.isdecimal() and 1 <= int(name) <= head.width:
        return int(name) - 1
    listed = ", ".join(head.plain_names)[:200] or f"{head.width} without headings"
    remedy = "Give headings, or numbers counted from 1, in --columns"
    raise WearsegError(head.file.path, f"has no column {name} (it has {listed})", remedy)


def _lacks_gravity(head: Head, acc: list[int], gravity: list[int]) -> bool:
    """Whether the acceleration leaves out the gravity that stands beside it: then it has little along it."""
    if not gravity:
        return False
    acc_values, gravity_values = head.numbers(acc), head.numbers(gravity)
    return bool((acc_values * gravity_values).sum() < 0.5 * (gravity_values**2).sum())


def _refusal(head: Head) -> WearsegError:
    """What a file is, if it is not a table of acceleration."""
    path, data = head.file.path, head.file.text_head
    if not data.strip(b"\xef\xbb\xbf \t\r\n"):
        return WearsegError(path, "is empty", "Copy or export it again", Code.EMPTY)
    if data.startswith(b"SQLite format 3"):
        return WearsegError(path, "is a database, like ActiGraph's .agd of activity counts", RAW_REMEDY)
    if looks_binary(data):
        remedy = f"It starts with {data[:4].hex(' ')}, like no known format; export the recording as text"
        return WearsegError(path, "is binary, not text", remedy, Code.BINARY)
    for quantity, what in _NO_ACCELERATION.items():
        if axes := head.axes(quantity):
            is_by_name = not any(axis.is_named for axis in axes.values())
            remedy = "Give the accelerometer's file" + (", or --columns if this is it" if is_by_name else "")
            return WearsegError(path, f"holds {what} and no accelerometer", remedy)
    if sensor_in_name(head.file) == "other" and head.times():
        return WearsegError(path, "holds another sensor and no accelerometer", "Give the accelerometer's file")
    for pattern, what in ((_SUMMARIES, "epoch summaries"), (_COUNTS, "activity counts")):
        if (column := head.find(pattern)) is not None and head.times():
            return WearsegError(path, f"holds {what} ({head.names[column]}), not a raw signal", RAW_REMEDY)
    letters = {axis.axis for name in head.names if (axis := parse_axis(name))}
    remedy = "If it is a recording, name its columns in a header or with --columns"
    if letters and (missing := sorted(set("xyz") - letters)):
        return WearsegError(path, f"has no column {', '.join(missing)}", remedy)
    return WearsegError(path, f"{NO_HEADER}, or with ACC_TIME, ACC_X, ACC_Y and ACC_Z", remedy, Code.NO_HEADER)
