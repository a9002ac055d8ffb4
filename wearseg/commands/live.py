"""Report sports while they go on, as JSON lines. At the end of the rows, or on Ctrl-C, write the workbook."""

import argparse
import json
import math
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from wearseg.commands.live_warnings import LiveWarnings
from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Log
from wearseg.reading.options import reading_options
from wearseg.reading.recording import read_recording, user_id_of
from wearseg.segmenter import Segmenter
from wearseg.stream import Change, Stream
from wearseg.stream.sources import growing, piped, played, watch_rows
from wearseg.submission import DataOutput, submission_rows
from wearseg.support.console import say, warn
from wearseg.support.files import check_writable
from wearseg.support.flags import add_reading_options, positive

_STDIN = Path("standard input")
# Ctrl-C, a request to end, and a closed terminal or console window, as far as the system has them.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def main(argv: Sequence[str]) -> int:
    args = _parse(argv)
    segmenter = Segmenter(args.artifacts)
    stream, log = segmenter.stream(), Log()
    if segmenter.artifacts.meta.features.ppg:
        warn("warning: these weights can use PPG, but a stream reads only the accelerometer and the gyroscope")
    if args.file and args.file.resolve() == args.out_xlsx.resolve():
        raise WearsegError(args.out_xlsx, "is already the input", "Choose another name")
    check_writable(args.out_xlsx)
    blocks, rows = _blocks(args, log), 0
    warnings = LiveWarnings(stream, log, segmenter.artifacts.meta)

    with _stop_only_while_waiting(blocks) as arriving:
        try:
            for block in arriving:
                gyro = None if block.gyro is None else block.gyro.T
                _print(stream.push(block.time_ms, block.acc.T, gyro, block.gyro_time_ms))
                rows += len(block)
                warnings.follow(block)
        except WearsegError:
            _print(stream.finish())
            if stream.close():  # What was found before the input went wrong is not lost.
                _save(stream, args)
            raise
        if not rows:
            raise WearsegError(args.file or _STDIN, "gave no rows, so no workbook was written", "Check what writes it")
        _print(stream.finish())
        warnings.finish()
        _save(stream, args)
    return 0


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("wearseg live", description=__doc__)
    add = parser.add_argument
    add("file", type=Path, nargs="?", metavar="FILE", help="a recording to replay (default: the watch's rows on stdin)")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--speed", type=_speed, metavar="X", help="of the replay, in times real time, or max (default: 1)")
    mode("--follow", action="store_true", help="FILE is still being written: read it, and wait for more")
    add("--out-xlsx", type=Path, default="./live.xlsx", metavar="FILE", help="default: %(default)s")
    add("--user", metavar="ID", help="in the workbook (default: the file's name, or live)")
    add("--artifacts", type=Path, metavar="DIR", help="a folder from training (default: the shipped weights)")
    add_reading_options(parser)
    args = parser.parse_args(argv)
    if args.file == Path("-"):
        args.file = None
    if not args.file and (args.follow or args.speed):
        parser.error("--follow and --speed need a FILE")
    is_replay = args.file and not args.follow
    if not is_replay and (args.table_columns or args.table_rate_hz or args.date_order):
        parser.error("--columns, --rate and --date-order are for a replay; other rows must be the watch's")
    return args


def _speed(text: str) -> float:
    try:
        return math.inf if text == "max" else positive(float)(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is neither a number nor max") from None


def _blocks(args: argparse.Namespace, log: Log) -> Iterator[Block]:
    if args.follow:
        return watch_rows(growing(args.file), args.file, log)
    if args.file:
        recording = read_recording(args.file, options=reading_options(args))
        log.dropped.update(recording.dropped)
        log.warnings += [*recording.origin.losses, *recording.origin.warnings]
        return played(recording, args.speed or 1)
    if sys.stdin is None or sys.stdin.isatty():
        raise WearsegError(_STDIN, "is no pipe", "Pipe the watch's rows in, or name a FILE")
    return watch_rows(piped(sys.stdin.fileno(), _STDIN), _STDIN, log)


@contextmanager
def _stop_only_while_waiting(blocks: Iterator[Block]) -> Iterator[Iterator[Block]]:
    """The blocks, which end on Ctrl-C. It breaks off the wait for one, but never a push or the saving."""
    is_waiting = is_stopped = False

    def stop(*_: object) -> None:
        nonlocal is_waiting, is_stopped
        is_stopped = True
        if is_waiting:
            is_waiting = False
            raise KeyboardInterrupt

    def until_stopped() -> Iterator[Block]:
        nonlocal is_waiting
        while True:
            try:
                is_waiting = True
                block = None if is_stopped else next(blocks, None)
            except KeyboardInterrupt:
                return
            finally:
                is_waiting = False
            if block is None:
                return
            yield block

    # Under nohup, a closed terminal is meant to be ignored.
    hangup_is_ignored = hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    numbers = [number for number in _STOP_SIGNALS if not (hangup_is_ignored and number.name == "SIGHUP")]
    previous = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield until_stopped()
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _print(changes: Iterable[Change]) -> None:
    """In ASCII, which every console and pipe carries unchanged."""
    for kind, bout, segment, ongoing, at_ms in changes:
        fields = segment._replace(confidence=round(segment.confidence, 4))._asdict()
        say(json.dumps({"kind": kind, "bout": bout, **fields, "ongoing": ongoing, "at_ms": at_ms}))


def _save(stream: Stream, args: argparse.Namespace) -> None:
    user, segments = args.user or (user_id_of(args.file) if args.file else "live"), stream.close()
    path = DataOutput(submission_rows({user: segments}), args.out_xlsx).save_submission()
    warn(f"wrote {len(segments)} segments to {path}")
