"""The organiser's workbook, behind the `DataOutput` interface, and its CSV and JSON twins."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from wearseg.errors import WearsegError, as_path, wrong_type
from wearseg.segments import SegmentsByUser
from wearseg.support.files import write_json
from wearseg.support.sheets import write_csv, write_workbook

HEADER = ("user_id", "category", "start", "end")


class DataOutput:
    """The workbook of results, behind the organiser's interface.

    Args:
        rows: Each is `[user_id, category, start, end]`, in epoch milliseconds. The organiser calls it `results`.
        output_file: The workbook to write.

    Example:
        DataOutput([["P01", "跑步", 1760000000000, 1760000300000]], "submission.xlsx").save_submission()
    """

    def __init__(
        self,
        rows: Iterable[Sequence[Any]] | None = None,
        output_file: str | Path = "./submission.xlsx",
        *,
        results: Iterable[Sequence[Any]] | None = None,
    ) -> None:
        given = [value for value in (rows, results) if value is not None]
        if len(given) != 1:
            raise TypeError("DataOutput takes its rows once, as `rows` or as `results`")
        if not isinstance(given[0], Iterable):
            raise wrong_type("rows", given[0], "a list of rows")
        self.rows, self.output_file = list(given[0]), as_path(output_file, "output_file")

    @property
    def results(self) -> list[Sequence[Any]]:
        return self.rows

    def save_submission(self) -> Path:
        """Write the workbook atomically. Returns its path, a spare one beside it if that was locked."""
        rows = [(str(user), str(category), int(start), int(end)) for user, category, start, end in self.rows]
        if reversed_row := next((row for row in rows if row[2] >= row[3]), None):
            raise WearsegError(self.output_file, f"the row {reversed_row} does not end after its start", "Drop it")
        return write_workbook(self.output_file, {"SingleSport": [HEADER, *rows]})


def submission_rows(segments: SegmentsByUser) -> list[tuple[str, str, int, int]]:
    """The workbook's rows, by person and time."""
    return [(user, s.category, s.start_ms, s.end_ms) for user in sorted(segments) for s in segments[user]]


def write_segments_csv(path: Path, segments: SegmentsByUser) -> Path:
    """The workbook's rows, with their confidence."""
    return write_csv(path, [(*HEADER, "confidence"), *_rows_with_confidence(segments)])


def write_segments_json(path: Path, segments: SegmentsByUser) -> Path:
    """A list of the workbook's rows as objects, with their confidence."""
    write_json(path, [dict(zip((*HEADER, "confidence"), r, strict=True)) for r in _rows_with_confidence(segments)])
    return path


def _rows_with_confidence(segments: SegmentsByUser) -> list[tuple[Any, ...]]:
    return [(user, *s[:3], round(s.confidence, 4)) for user in sorted(segments) for s in segments[user]]
