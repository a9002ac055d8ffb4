"""A text table's rows as blocks, once its format has said which column is which."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Origin, Request, Source
from wearseg.reading.causes import Dropped, Repaired
from wearseg.reading.files import PADDING
from wearseg.reading.tabular.agreement import Agreement
from wearseg.reading.tabular.annotations import read_mets
from wearseg.reading.tabular.clocks import TableClock
from wearseg.reading.tabular.date_column import DateColumn, cell_texts
from wearseg.reading.tabular.fields import Fields
from wearseg.reading.tabular.preview import Head, filled_width
from wearseg.reading.tabular.turns import columns_of_kinds, names_people, refuse_people, refuse_turns
from wearseg.support.delimited import refuse_grouped_digits
from wearseg.support.prefetch import one_ahead

Words = tuple[int, Callable[[str], float]]
"""A column of words, and the number that each stands for."""


@dataclass(frozen=True)
class Columns:
    """Where x, y and z of each quantity stand. `gravity` is added to `acc`, and `words` become its last row."""

    acc: Sequence[int]
    gyro: Sequence[int] = ()
    gravity: Sequence[int] = ()
    annotation: int | None = None
    words: Words | None = None


def open_rows(head: Head, clock: TableClock, columns: Columns, origin: Origin, request: Request) -> Source:
    """The table as a source, whose origin gains the clock's description."""
    _refuse_split_numbers(head, clock, columns)
    refuse_grouped_digits([cell for column in columns.acc for cell in head.cells(column)], head.file)
    warnings = (*origin.warnings, *clock.warnings)
    notes = (*origin.notes, *clock.notes)
    origin = replace(origin, clock=clock.description, clock_kind=clock.kind, notes=notes, warnings=warnings)
    return Source(origin, _blocks(head, clock, columns, request))


def _blocks(head: Head, clock: TableClock, columns: Columns, request: Request) -> Iterator[Block]:
    least, most = _field_counts(head, clock, columns)
    separator = head.separator.encode()
    agreement = Agreement(clock, separator, request.log)
    kinds = columns_of_kinds(head, {*clock.columns, *columns.acc, *columns.gyro, *columns.gravity, columns.annotation})
    people: dict[int, set[str]] = {c: set() for c in kinds if names_people(head.name(c), head.cells(c))}
    ends_in_annotation = columns.annotation == len(head.names) - 1
    starts_with_date = clock.columns == (0, 0) and isinstance(clock.read, DateColumn)
    skim = request.skim if starts_with_date and (ends_in_annotation or columns.annotation is None) else None
    texts = head.file.lines(request.log.losses, head.offset)
    for text in one_ahead(texts) if skim else texts:
        if skim and (block := skim(text, head.separator, ends_in_annotation)):
            yield block
            continue
        if head.separator == " ":  # Columns are often aligned with several spaces.
            text = bytes(PADDING) + re.sub(rb"(?m)^ +|(?<= ) +", b"", text[PADDING:])
        fields = Fields(text, separator, least, most)
        request.log.dropped[Dropped.WRONG_FIELDS] += int(fields.misfits.sum())
        time_ms, offset_ms = clock.read(fields)
        agreement.check(fields, time_ms)
        gyro = fields.numbers(columns.gyro) if columns.gyro and request.with_gyro else None
        met = None
        if columns.annotation is not None and request.with_met:
            starts, ends = fields.bounds(columns.annotation)
            # An unquoted annotation that holds the separator runs on to the end of its line.
            ends = fields.row_ends if ends_in_annotation else np.minimum(ends, fields.row_ends)
            met, unusable = read_mets(fields, starts, ends)
            request.log.repaired[Repaired.NO_MET] += unusable
        block = Block(time_ms, _values(fields, columns), gyro, met=met, offset_ms=offset_ms)
        for column in kinds:
            if column in people and not request.is_parted:
                refuse_people(head, column, fields, people[column])
            refuse_turns(head, column, fields, block, request.is_parted)
        yield block


def _values(fields: Fields, columns: Columns) -> np.ndarray:
    values = fields.numbers(columns.acc)
    if columns.gravity:
        values += fields.numbers(columns.gravity)
    if columns.words:
        column, number_of = columns.words
        words = cell_texts(fields, fields.bounds(column), slice(None))
        values = np.vstack([values, np.array([number_of(word) for word in words], values.dtype)])
    return values


def _field_counts(head: Head, clock: TableClock, columns: Columns) -> tuple[int, float]:
    """The fewest and the most fields of a valid row. A row with fewer was cut, and one with more is two joined."""
    needed = max(*clock.columns, *columns.acc, *columns.gyro, *columns.gravity) + 1
    if columns.annotation is not None:  # It may be left out, or hold separators.
        return needed, math.inf
    if not head.rows:
        return needed, max(needed, len(head.names))
    usual = Counter(map(len, head.rows)).most_common(1)[0][0]
    named = len(head.names) or usual
    filled = max(map(filled_width, head.rows))
    # Last fields that have no name, or never a value, may be left out.
    expected = min(usual, named, filled)
    return max(needed, expected), max(needed, usual, named)


def _refuse_split_numbers(head: Head, clock: TableClock, columns: Columns) -> None:
    """Decimal commas in a comma-separated file would shift every column."""
    if not head.names or head.separator != ",":
        return
    after = max(*clock.columns, *columns.acc) + 1
    long_rows = [row for row in head.rows if filled_width(row) > max(len(head.names), after)]
    split_rows = sum(row[after].lstrip("-").isdigit() for row in long_rows)
    if split_rows > len(head.rows) / 2:
        cause = f"has more numbers in a row than its header has names ({len(head.names)})"
        raise WearsegError(head.file.path, cause, "Name every column, and write decimals with a point")
