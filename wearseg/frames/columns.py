"""A DataFrame's columns and index as arrays, each under the heading that the table reader is to see."""

from typing import Any, NamedTuple

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.options import ReadOptions
from wearseg.reading.tabular.column_names import is_time, mentions_time, parse_axis
from wearseg.reading.tabular.turns import names_people
from wearseg.support.dates import ms_per_unit
from wearseg.support.delimited import parse_number
from wearseg.support.ledger import listed

NOT_IN_A_CELL = str.maketrans(dict.fromkeys('\t\r\n\0"', " "))
_FIRST_ROWS = 200  # As many as the reader of tables looks at first.
_SHUFFLED_SHARE = 0.25  # In a random order, half of the steps go back.


class Column(NamedTuple):
    """`name` is the frame's own, as text. Datetimes that have a zone are held in UTC, and are marked `is_zoned`."""

    name: str
    values: np.ndarray
    is_zoned: bool = False
    heading: str = ""

    @property
    def is_naive(self) -> bool:
        return self.values.dtype.kind == "M" and not self.is_zoned


def columns_of(frame: Any, options: ReadOptions) -> list[Column]:
    """The columns, and after them the index, so that `options.columns` can count as the frame does."""
    if _is_polars(frame):
        return _with_headings([_column(series.name, series) for series in frame.get_columns()], options)
    columns = [_column(name, series) for name, series in frame.items()]
    for level, name in enumerate(frame.index.names):
        index = _column("time" if name is None else name, frame.index.get_level_values(level))
        is_a_copy = name is not None and name in frame.columns
        if not is_a_copy and (name is not None or _looks_like_times(index.values, options)):
            columns.append(index)
    return _with_headings(columns, options)


def text_of(name: object) -> str:
    """A column's name. The levels of ("acc", "x") are joined."""
    levels = name if isinstance(name, tuple) else (name,)
    return "_".join(str(level) for level in levels if level != "").strip()


def chosen_headings(columns: list[Column], chosen: tuple[str, ...], user_id: str) -> tuple[str, ...]:
    """The headings of the `chosen` columns. Where a frame names columns by numbers, a number is a name, not a place."""
    headings = {column.name: column.heading for column in columns}
    unknown = [name for name in chosen if name.isdecimal() and name not in headings]
    if unknown and any(name.isdecimal() for name in headings):
        cause = f"has no column {unknown[0]} (it has {listed(list(headings))})"
        raise WearsegError(user_id, cause, "Give the frame's own names in columns=")
    return tuple(headings.get(name, name) for name in chosen)


def refuse_several_people(columns: list[Column], user_id: str) -> None:
    for column in columns:
        if names_people(column.name, map(str, column.values[:_FIRST_ROWS])):
            people = set(map(str, column.values.tolist())) - {"", "nan", "None", "<NA>"}
            if len(people) > 1:
                cause = f"holds several people (its {column.name} has {listed(sorted(people))})"
                raise WearsegError(user_id, cause, f"Give each their own frame, as groupby({column.name!r}) does")


def skips_rows(frame: Any) -> bool:
    """Whether the index of row numbers goes up in uneven steps, as after `dropna`, a filter or a shuffle."""
    if _is_polars(frame) or frame.index.name is not None or frame.index.dtype.kind != "i":
        return False
    steps = np.diff(frame.index)
    return len(np.unique(steps[steps > 0])) > 1  # It steps down where frames were joined.


def shuffled_clock(columns: list[Column]) -> str | None:
    """The name of a column of plain numbers for times, if they are far from sorted. Their steps then show no unit."""
    clocks = (column for column in columns if column.values.dtype.kind in "if" and _is_named_clock(column))
    return next((clock.name for clock in clocks if np.mean(np.diff(clock.values) < 0) > _SHUFFLED_SHARE), None)


def _is_polars(frame: Any) -> bool:
    return hasattr(type(frame), "get_columns")


def _column(own_name: object, series: Any) -> Column:
    name = text_of(own_name)
    is_zoned = bool(getattr(series.dtype, "tz", None) or getattr(series.dtype, "time_zone", None))
    values = np.asarray(series, "datetime64[us]" if is_zoned else None)
    if values.dtype.kind == "M" and name.casefold() == "date" and _are_whole_days(values):
        values = np.datetime_as_string(values, "D")  # The reader joins it with a time of day in the next column.
    elif values.dtype == np.float64 and parse_axis(name):
        with np.errstate(over="ignore"):
            values = values.astype(np.float32)  # A signal is kept in this type, whose text is half as long.
    return Column(name, values, is_zoned)


def _are_whole_days(moments: np.ndarray) -> bool:
    return bool(np.all((moments == moments.astype("datetime64[D]")) | np.isnat(moments)))


def _looks_like_times(index: np.ndarray, options: ReadOptions) -> bool:
    """Whether an index without a name is a clock. Small whole numbers only number the rows."""
    if index.dtype.kind in "iu":
        return bool(ms_per_unit(float(index[0])))
    return index.dtype.kind in "Mm" or not options.rate_hz


def _with_headings(columns: list[Column], options: ReadOptions) -> list[Column]:
    """Datetimes and durations that advance are named as times, unless another column has such a name."""
    chosen = options.columns or ()
    has_named_clock = any(map(_is_named_clock, columns))
    headed: list[Column] = []
    for column in columns:
        heading = column.name.translate(NOT_IN_A_CELL)
        may_be_clock = column.name in chosen or _is_named_clock(column) or not has_named_clock
        if column.values.dtype.kind in "Mm" and may_be_clock and _changes(column.values):
            heading = "time" if column.is_naive else "time (ms)"
        elif np.isfinite(parse_number(heading)):  # A header of numbers would be read as a row.
            heading = f"column {heading}"
        elif chosen and any(_differ_in_case(heading, earlier.heading) for earlier in headed):
            heading = f"another {heading}"
        headed.append(column._replace(heading=heading))
    return headed


def _is_named_clock(column: Column) -> bool:
    return (is_time(column.name) or mentions_time(column.name)) and _changes(column.values)


def _changes(values: np.ndarray) -> bool:
    """A column like `start_time`, which has one value throughout, is not a clock."""
    return values.dtype == object or bool((values != values[0]).any())


def _differ_in_case(one: str, other: str) -> bool:
    """The reader would take two such headings for the same."""
    return one != other and one.casefold() == other.casefold()
