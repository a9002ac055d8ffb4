"""A table of other numbers than a sensor's axes, such as ENMO by epoch. Its columns are found by their headings."""

import re
from collections.abc import Sequence

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Origin, Request, Source
from wearseg.reading.files import File
from wearseg.reading.formats.doubts import with_checks
from wearseg.reading.formats.table import NAME
from wearseg.reading.tabular.column_names import split_unit
from wearseg.reading.tabular.preview import Head, read_head
from wearseg.reading.tabular.rows import Columns, Words, open_rows
from wearseg.reading.tabular.times import choose_clock


def open_channels(file: File, patterns: Sequence[str], request: Request, words: Words | None = None) -> Source:
    """Any numbers against time. The blocks' `acc` has the first column that matches each pattern, then `words`."""
    head = read_head_with(file, patterns)
    columns = [column for pattern in patterns if (column := head.find(pattern)) is not None]
    if len(columns) < len(patterns):
        raise WearsegError(file.path, f"has no columns for {' and '.join(patterns)}", "Restore their headings")
    clock = choose_clock(head, head.times(), request.options)
    source = open_rows(head, clock, Columns(columns, words=words), Origin(NAME), request)
    return Source(source.origin, with_checks(source, request.log, has_dates=clock.kind != "elapsed", has_gravity=False))


def read_head_with(file: File, patterns: Sequence[str]) -> Head:
    """The head under the first line that has a name for each pattern, as `Head.find` matches them."""

    def is_header(cells: list[str]) -> bool:
        names = [split_unit(cell)[0] for cell in cells]
        return all(any(re.fullmatch(pattern, name) for name in names) for pattern in patterns)

    return read_head(file, is_header)
