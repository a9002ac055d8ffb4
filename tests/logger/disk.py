"""What the app's writing and the disk can do. Each quirk changes the lines in place."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from tests.logger.samples import NO_SAMPLE, Samples

_NOT_AFTER_A_CUT = b"0123456789.eE \t\r\n\x1c\x1d\x1e\x1f"  # With one of these, a cut row would still look whole.


def _names(channels: int) -> list[str]:
    ppg = [f"PPG{number}" for number in range(1, channels + 1)]
    return ["ACC_TIME", "PPG_TIME", "GYRO_TIME", *ppg, "ACC_X", "ACC_Y", "ACC_Z", "GYRO_X", "GYRO_Y", "GYRO_Z"]


@dataclass
class Lines:
    """`texts` are the file's lines with their ends. `numbers` has the sample that each holds whole, or -1.

    `gyro_numbers` has the same for the gyroscope.
    """

    samples: Samples
    end: str
    texts: list[bytes] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    gyro_numbers: list[int] = field(default_factory=list)
    cut_samples: list[int] = field(default_factory=list)
    has_usual_columns: bool = True
    header: bytes = b""

    def write(self, pairs: np.ndarray, channels: int = 24, order: np.ndarray | None = None) -> None:
        """Add a header and a line for each pair of samples. `order` puts the columns in another than the usual one."""
        samples, names = self.samples, _names(channels)
        rows, gyro_rows = pairs.T
        gyro_stamps = samples.stamps if samples.gyro_stamps is None else samples.gyro_stamps
        acc = np.column_stack([samples.stamps[rows], rows + 1, samples.written[rows, :3]])
        gyro = np.column_stack([(gyro_stamps * samples.has_gyro_stamp)[gyro_rows], samples.written[gyro_rows, 3:]])
        acc[rows == NO_SAMPLE], gyro[gyro_rows == NO_SAMPLE] = 0, 0
        table = np.column_stack([acc[:, 0], acc[:, 0], gyro[:, 0], acc[:, 1:], gyro[:, 1:]]).astype(np.int64)
        if order is None:
            names[-1] = "GYRO_"
            row = "%d\t%d\t%d\t%d" + "\t0" * (channels - 1) + "\t%d" * 6 + self.end
        else:
            names = np.array([*names[:4], *names[-6:]])[order].tolist()
            row, table, self.has_usual_columns = "\t".join(["%d"] * 10) + self.end, table[:, order], False
        self.header = ("\t".join(names) + self.end).encode()
        text = (row * len(table)) % tuple(table.ravel().tolist())
        self.texts += [self.header, *text.encode().splitlines(keepends=True)]
        self.numbers += [NO_SAMPLE, *rows.tolist()]
        self.gyro_numbers += [NO_SAMPLE, *gyro_rows.tolist()]

    def replace(self, start: int, stop: int, text: bytes) -> None:
        """Put other bytes in the place of these lines."""
        self.cut_samples += self.numbers[start:stop]
        self.texts[start:stop], self.numbers[start:stop] = [text], [NO_SAMPLE]
        self.gyro_numbers[start:stop] = [NO_SAMPLE]

    def free_rows(self, rng: Generator, seconds: float) -> tuple[int, int] | None:
        """The lines of a stretch that is clear of other events, and has only whole rows."""
        if not (rows := self.samples.reserve(rng, seconds)) or rows.start not in self.numbers:
            return None
        start = self.numbers.index(rows.start)
        stop = min(start + rows.stop - rows.start + 1, len(self.numbers))
        is_plain = all(rows.start - 200 <= number <= rows.stop + 200 for number in self.numbers[start:stop])
        return (start, stop) if is_plain and NO_SAMPLE not in self.numbers[start - 1 : stop + 1] else None


def cut(rng: Generator, line: bytes) -> bytes:
    """The start of a line. Half of the cuts are just after a tab."""
    part = line.rstrip(b"\t\r\n")
    part = part[: rng.integers(len(part) + 1)]
    return part[: part.rfind(b"\t") + 1] if rng.integers(2) else part


def _binary(rng: Generator, size: int) -> bytes:
    kind = rng.integers(4)
    if kind == 0:
        return bytes(size)
    if kind == 1:
        return rng.integers(1, 200, size // 2 + 1).astype("<u2").tobytes().lstrip(_NOT_AFTER_A_CUT)
    return b"\x00\xc6\x43\x04"[rng.integers(2) :] + rng.bytes(size)


def restart(rng: Generator, lines: Lines) -> None:
    """A header follows a row that is cut, with no line end between. The header may be cut too."""
    headers = [line for line, text in enumerate(lines.texts) if line and text.startswith(b"ACC_TIME")]
    if headers and rng.integers(2):
        line = rng.choice(headers)
        if lines.numbers[line - 1] != NO_SAMPLE:
            lines.replace(line - 1, line, cut(rng, lines.texts[line - 1]))
    elif lines.has_usual_columns and not headers:
        line, header = int(rng.integers(1, len(lines.texts))), lines.header
        headers_again = (header, cut(rng, header) + header, cut(rng, header) + b"\n", cut(rng, header) + b"\n" + header)
        text = headers_again[rng.integers(4)]
        if lines.numbers[line] != NO_SAMPLE and lines.numbers[line - 1] != NO_SAMPLE:
            first = cut(rng, lines.texts[line]) if text.startswith(b"ACC_") else b""
            lines.replace(line, line + 1, first + text)


def cut_rows(rng: Generator, lines: Lines) -> None:
    """The next row follows at once, and is lost with it. A cut in the timestamp may leave a row with a false one."""
    for line in sorted(rng.integers(1, len(lines.texts) - 20, rng.integers(1, 5)), reverse=True):
        if NO_SAMPLE not in lines.numbers[line - 1 : line + 3] and b"\t" in (part := cut(rng, lines.texts[line])):
            lines.replace(line, line + 2, part + lines.texts[line + 1])


def binary_stretch(rng: Generator, lines: Lines) -> None:
    if found := lines.free_rows(rng, rng.uniform(0, 10)):
        start, stop = found
        tail = lines.texts[stop - 1]
        junk = _binary(rng, int(rng.integers(100, 20_000)))
        lines.samples.named["binary"] += stop - start
        lines.replace(start, stop, cut(rng, lines.texts[start]) + junk + tail[rng.integers(1, len(tail)) :])


def binary_head(rng: Generator, lines: Lines) -> None:
    lines.texts[0] = _binary(rng, int(10 ** rng.uniform(2, 4.5))) + lines.texts[0]


def lost_header(rng: Generator, lines: Lines) -> None:
    """It was never written, or it is overwritten with the first rows."""
    stop = int(rng.integers(1, 40))
    if lines.has_usual_columns and NO_SAMPLE not in lines.numbers[1 : stop + 1]:
        lines.replace(0, stop, _binary(rng, 4096) + b"\n" if stop > 10 else b"")
        if not lines.samples.named["clock not set"]:  # Such rows are dropped, whatever their columns.
            lines.samples.named["without a header"] += len(lines.samples)


def cut_end(rng: Generator, lines: Lines) -> None:
    """In a row before its last number, or in a header. NULs may pad the rest of the disk's block."""
    last = lines.texts[-1].rstrip().rpartition(b"\t")[0]
    if lines.numbers[-1] != NO_SAMPLE and rng.integers(2):
        lines.replace(len(lines.texts) - 1, len(lines.texts), cut(rng, last))
    else:
        lines.replace(len(lines.texts), len(lines.texts), cut(rng, lines.header))
    lines.texts[-1] += bytes(rng.choice([0, 3000]))


QUIRKS = (restart, cut_rows, binary_stretch, lost_header, binary_head, cut_end)
