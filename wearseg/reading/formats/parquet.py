"""Parquet, through the library `pyarrow`. It is handed on as CSV text, so that it is read like any other table."""

import io
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from wearseg.errors import WearsegError
from wearseg.reading.files import File
from wearseg.support.zones import stored_zone_offsets

NAME = "Parquet"
_MAGIC = b"PAR1"
_BATCH_ROWS = 50_000  # A few MB of text.
_HEAD_ROWS = 2000
_READ_BYTES = 1 << 20  # Without such a buffer the library reads a row group whole, however large it is.
_TICKS_PER_S = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class _AsText(File):
    """A Parquet file whose bytes are those of the same table in CSV."""

    @cached_property
    def head(self) -> bytes:
        return next(self._texts(_HEAD_ROWS), b"")

    def chunks(self, losses: list[str], size: int | None = None) -> Iterator[bytes]:
        return self._texts(_BATCH_ROWS)

    def _texts(self, rows: int) -> Iterator[bytes]:
        # Imported by name, so that the frozen runner does not carry it.
        arrow, csv, parquet = (import_module(name) for name in ("pyarrow", "pyarrow.csv", "pyarrow.parquet"))
        try:
            with self.path.open("rb") as file:
                table = parquet.ParquetFile(file, buffer_size=_READ_BYTES, pre_buffer=False)
                names = [field.name for field in table.schema_arrow if _is_plain(field.type, arrow.types)]
                for number, batch in enumerate(table.iter_batches(rows, columns=names, use_threads=False)):
                    headings = [_heading(field, arrow) for field in batch.schema]
                    cells = arrow.record_batch([_for_text(column, arrow) for column in batch.columns], headings)
                    csv.write_csv(cells, text := io.BytesIO(), csv.WriteOptions(include_header=number == 0))
                    yield text.getvalue()
        except (arrow.ArrowException, OSError, OverflowError) as error:
            cause = f"is a damaged Parquet file ({str(error).partition('. ')[0].strip()})"
            raise WearsegError(self.path, cause, "Copy or write it again") from error


def as_text(file: File) -> File | None:
    """The file as a text table, if it is Parquet."""
    if not file.head.startswith(_MAGIC) or file.is_text:
        return None
    if not find_spec("pyarrow"):
        remedy = 'Install "wearseg[parquet]", or save the table as CSV'
        raise WearsegError(file.path, "is a Parquet file, which needs the library pyarrow", remedy)
    if file.entry or file.path.suffix.lower() == ".gz":
        raise WearsegError(file.path, "is a packed Parquet file", "Unpack it")
    return _AsText(file.path, None, file.is_streamed)


def _is_plain(kind: Any, types: Any) -> bool:
    """Whether a column holds numbers, times or text."""
    kind = kind.value_type if types.is_dictionary(kind) else kind
    return types.is_primitive(kind) or types.is_decimal(kind) or str(kind) in ("string", "large_string", "string_view")


def _for_text(column: Any, arrow: Any) -> Any:
    """The column in a type that every version of the library writes, on one line."""
    compute = import_module("pyarrow.compute")
    if "string" in str(column.type):
        return compute.replace_substring_regex(column.cast(arrow.string()), r"[\r\n]+", " ")
    if not getattr(column.type, "tz", None):
        return column.cast(arrow.float32()) if arrow.types.is_float16(column.type) else column
    # The library would need a database of zones, which it often lacks. Python's own gives the offsets.
    ticks, ticks_per_s = column.cast(arrow.int64()), _TICKS_PER_S[column.type.unit]
    offsets_s, texts = stored_zone_offsets(ticks.fill_null(0).to_numpy() // ticks_per_s, column.type.tz)
    local = compute.add(ticks, offsets_s * ticks_per_s).cast(arrow.timestamp(column.type.unit))
    return compute.binary_join_element_wise(local.cast(arrow.string()), arrow.array(texts, arrow.string()), "")


def _heading(field: Any, arrow: Any) -> str:
    """pandas stores an unnamed index under a name of its own, and a duration is written as a number of its unit."""
    name = "time" if field.name.startswith("__index_level") and arrow.types.is_temporal(field.type) else field.name
    return f"{name} ({field.type.unit})" if arrow.types.is_duration(field.type) else name
