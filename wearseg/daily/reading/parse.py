"""Every field of a block, through Polars."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from wearseg.daily.reading.rows import MAX_MET, SECOND_US, DateOrder, Rows
from wearseg.daily.reading.text import Layout
from wearseg.errors import WearsegError
from wearseg.reading.clock import ms_per_unit
from wearseg.reading.tabular.dates import AmbiguousDate, Minute, parse_minute

_MET = r"(?i)^(?:.*[^a-z])?METs?[\s:=]*(\d+(?:[.,]\d+)?)"
_STAMP = r"^(?<head>.*?\d:\d\d)(?::(?<seconds>\d\d(?:[.,:]\d+)?))?(?<tail>.*)$"
_SPILL_COLUMNS = 8


class Parser:
    """Parses the blocks of one file. It remembers the order of day and month once a date proves it."""

    def __init__(self, path: Path, layout: Layout, order: DateOrder | None, counts: Counter[str]) -> None:
        self._path, self._layout, self._order, self._counts = path, layout, order, counts
        self._has_stamps = False

    def parse(self, block: bytes) -> Rows:
        """The rows that have a time stamp. A value that is no number becomes NaN."""
        layout = self._layout
        table = _read_fields(block, layout)
        stamps = table.to_series(layout.time).fill_null("")
        time_us, offset_us, timed = self._times(stamps)
        if untimed := stamps.filter(~timed & (stamps != "").to_numpy()).to_list():
            if not self._has_stamps and not timed.any():
                cause = f"has time stamps like '{untimed[0][:40]}', which are no dates with a time of day"
                raise WearsegError(self._path, cause, "Write them like 2016-10-31 01:27:59.970")
            self._counts["rows without a readable time were left out"] += len(untimed)
        self._has_stamps |= bool(timed.any())
        acc = np.stack([_numbers(table.to_series(column), pl.Float32) for column in layout.acc])
        rows = Rows(time_us, self._mets(table), acc, offset_us)
        if timed.all():
            return rows
        return Rows(time_us[timed], rows.met[timed], acc[:, timed], None if offset_us is None else offset_us[timed])

    def _times(self, stamps: pl.Series) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """Local times, offsets if any row states one, and which rows have a time."""
        if not stamps.str.contains(":", literal=True).any():
            return _epoch_times(_numbers(stamps, pl.Float64))
        heads, seconds = _split_seconds(stamps)
        texts, lengths = _runs(heads)
        known = {text: self._minute(text or "") for text in texts.unique(maintain_order=True)}
        minutes = [known[text] for text in texts]
        timed = np.repeat([minute is not None for minute in minutes], lengths) & (seconds < 61)
        time_us = np.repeat([minute.local_us if minute else 0 for minute in minutes], lengths)
        time_us += np.round(np.where(timed, seconds, 0) * SECOND_US).astype(np.int64)
        offsets = pl.Series([minute.offset_us if minute else None for minute in minutes], dtype=pl.Int64)
        offsets = offsets.forward_fill().backward_fill()
        return time_us, None if offsets.has_nulls() else np.repeat(offsets.to_numpy(), lengths), timed

    def _minute(self, text: str) -> Minute | None:
        try:
            minute = parse_minute(text, self._order)
        except AmbiguousDate as error:
            cause = f"has the date {error}, whose day and month could stand either way round"
            raise WearsegError(self._path, cause, "Give --date-order dmy or mdy") from None
        self._order = minute.order if minute else self._order
        return minute

    def _mets(self, table: pl.DataFrame) -> np.ndarray:
        column = self._layout.annotation
        if column is None:
            return np.zeros(len(table))
        # An unquoted annotation that holds the separator runs on into the columns after the last.
        spill = table.columns[self._layout.width :] if column == self._layout.width - 1 else []
        parts = [table.columns[column], *(name for name in spill if table[name].count())]
        texts, lengths = _runs(table.select(pl.concat_str(parts, separator=";", ignore_nulls=True)).to_series())
        texts = texts.str.normalize("NFKC")
        met = _numbers(texts.str.extract(_MET), pl.Float64)
        usable = (met > 0) & (met <= MAX_MET)
        worded = ~texts.str.contains(r"(?i)^\W*(n/?a|nan|null|none)?\W*$").fill_null(True).to_numpy()
        self._counts["annotations without a usable MET count as none"] += int(lengths[worded & ~usable].sum())
        return np.repeat(np.where(usable, met, 0), lengths)


def _read_fields(block: bytes, layout: Layout) -> pl.DataFrame:
    header = layout.separator.join(map(str, range(layout.width + _SPILL_COLUMNS))).encode() + b"\n"

    def read(text: bytes) -> pl.DataFrame:
        return pl.read_csv(
            header + text,
            separator=layout.separator,
            infer_schema=False,
            truncate_ragged_lines=True,
            encoding="utf8-lossy",
        )

    if b'"' not in block:
        return read(block)
    with suppress(pl.exceptions.ComputeError):
        if len(table := read(block)) == block.count(b"\n"):
            return table
    return read(block.replace(b'"', b""))  # A stray quote must not swallow the lines after it.


def _split_seconds(stamps: pl.Series) -> tuple[pl.Series, np.ndarray]:
    """Each stamp without its seconds, which leaves few different ones to parse, and those seconds."""
    heads, seconds = stamps.str.head(17), stamps.str.slice(17).cast(pl.Float64, strict=False)
    if seconds.has_nulls() or not heads.str.ends_with(":").all():
        parts = stamps.str.extract_groups(_STAMP).struct.unnest()
        heads = parts["head"] + parts["tail"]
        seconds = parts["seconds"].str.replace("[,:]", ".").cast(pl.Float64, strict=False).fill_null(0)
    return heads, seconds.to_numpy()


def _epoch_times(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    known = numbers[np.isfinite(numbers)]
    time_ms = numbers * ((ms_per_unit(float(np.median(known))) if len(known) else None) or np.nan)
    timed = (time_ms >= 1e11) & (time_ms < 1e13)
    return np.round(np.where(timed, time_ms, 0) * 1000).astype(np.int64), np.zeros(len(timed), np.int64), timed


def _numbers(texts: pl.Series, kind: type[pl.DataType]) -> np.ndarray:
    numbers = texts.cast(kind, strict=False)
    if numbers.null_count() > texts.null_count():
        texts = texts.str.normalize("NFKC").str.strip_chars(" '\"\u200b")
        numbers = texts.str.replace_many([",", "−"], [".", "-"]).cast(kind, strict=False)
    return numbers.to_numpy()


def _runs(values: pl.Series) -> tuple[pl.Series, np.ndarray]:
    encoded = values.rle().struct.unnest()
    return encoded["value"], encoded["len"].to_numpy().astype(np.int64)
