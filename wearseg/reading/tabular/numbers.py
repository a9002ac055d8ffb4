"""Text fields to numbers, a whole block at a time.

Plain integers and decimals are read eight digits at once, as one 64-bit word. Only the fields that fail
that test go to a general parser, so a dirty line costs its own time and no more.

For example, the field `4096` after `17<TAB>`. The word is the eight bytes that end with it, first byte lowest:

    bytes               ?  1  7 TAB  4  0  9  6
    ^ _ZEROS, masked    0  0  0  0   4  0  9  6     each digit's value; what is not the field's is cleared
    join pairs          0     0      40    96       ten times a byte, plus the next
    join fours          0            4096           a hundred times a pair, plus the next
    join all            4096

Each join is one multiplication and one shift of the whole word.
"""

import numpy as np

from wearseg.reading.files import PADDING
from wearseg.support.delimited import parse_number

_LONGEST = PADDING
_EXACT_DIGITS = 15  # A float holds so many digits exactly; later decimals are checked, and left out.
_ZEROS = np.uint64(0x3030303030303030)
_LAST_BYTES = np.array([(1 << 64) - (1 << 8 * (8 - n)) for n in range(9)], np.uint64)
_POWERS_OF_TEN = 10.0 ** np.arange(17)
# Added to a byte, this sets its top bit unless the byte is a digit's value, 0 to 9.
_PAST_NINE, _TOP_BITS = np.uint64(0x7676767676767676), np.uint64(0x8080808080808080)
# Neighbouring digits join into pairs, pairs into fours, fours into eight: a factor, a shift and a mask each.
_JOINS = [
    (np.uint64((scale << bits) + 1), np.uint64(bits), np.uint64(mask))
    for scale, bits, mask in ((10, 8, 0x00FF00FF00FF00FF), (100, 16, 0x0000FFFF0000FFFF), (10_000, 32, 0))
]


def words_of(buffer: np.ndarray) -> np.ndarray:
    """The eight bytes that start at each byte, as one number."""
    return np.ndarray(len(buffer) - 7, "<u8", buffer.data, strides=(1,))


def parse_numbers(buffer: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The fields `buffer[start:end]` as floats shaped like `starts`; NaN where one is no number.

    `PADDING` bytes must precede the first field.
    """
    shape, starts, ends = starts.shape, starts.ravel(), ends.ravel()
    if not len(starts):
        return np.empty(shape)
    middle = len(starts) // 2
    first, second = _parse_decimals, _parse_integers
    if buffer[starts[middle] : ends[middle]].tobytes().lstrip(b"-").isdigit():
        first, second = second, first
    numbers, failed = first(buffer, starts, ends)
    if failed.any():
        rest = np.flatnonzero(failed)
        numbers[rest], failed = second(buffer, starts[rest], ends[rest])
        rest = rest[failed]
        numbers[rest] = _parse_general(buffer, starts[rest], ends[rest])
    return numbers.reshape(shape)


def parse_digits(buffer: np.ndarray, ends: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value of the `counts` digits before each end, and where those are no digits or more than sixteen."""
    if counts.max(initial=0) <= 8:
        return _eight_digits(words_of(buffer)[ends - 8], counts)
    sixteens = np.ndarray(len(buffer) - 15, "V16", buffer.data, strides=(1,))  # One fetch is cheaper than two.
    high, low = sixteens[ends - 16].view("<u8").reshape(-1, 2).T
    counts = counts[:1] if counts.min() == counts.max() else counts  # One mask then serves for all.
    values, failed = _eight_digits(high.copy(), counts - 8)
    low_values, low_failed = _eight_digits(low.copy(), counts)
    values *= 100_000_000
    values += low_values
    return values, failed | low_failed | (counts > 16)


def _parse_integers(buffer: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_negative = buffer.take(starts) == ord("-")
    counts = ends - starts - is_negative
    values, failed = parse_digits(buffer, ends, counts)
    if is_negative.any():
        values *= 1 - 2 * is_negative.view(np.int8)
    return values.astype(float), failed | (counts == 0)


def _parse_decimals(buffer: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_negative = buffer.take(starts) == ord("-")
    starts = starts + is_negative
    points = _find_points(buffer, starts, ends)
    whole_digits = points - starts
    numbers, failed = parse_digits(buffer, points, whole_digits)
    all_decimals = ends - points - 1
    decimals = np.minimum(all_decimals, _EXACT_DIGITS - whole_digits)
    fraction, fraction_failed = parse_digits(buffer, points + 1 + decimals, decimals)
    failed |= fraction_failed | (decimals <= 0)
    if (left_out := all_decimals - decimals).any():
        failed |= parse_digits(buffer, ends, left_out)[1]
    scale = _POWERS_OF_TEN.take(decimals, mode="clip")
    return (numbers * scale + fraction) / (scale * (1 - 2 * is_negative.view(np.int8))), failed


def _find_points(buffer: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Each field's first point or comma after a character; its end if there is none."""

    def goes_on(places: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return (buffer.take(places, mode="clip") | 2 != ord(".")) & (places < ends)  # Of all bytes, "," and ".".

    points = np.minimum(starts + 1, ends)
    rest = np.flatnonzero(goes_on(points, ends))
    for _ in range(_EXACT_DIGITS):
        if not len(rest):
            break
        points[rest] += 1
        rest = rest[goes_on(points[rest], ends[rest])]
    points[rest] = ends[rest]
    return points


def _eight_digits(word: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value of each word's last `counts` bytes, and where one of them is no digit. `word` is overwritten."""
    word ^= _ZEROS
    word &= _LAST_BYTES.take(counts, mode="clip")
    not_digits = word + _PAST_NINE
    not_digits |= word
    not_digits &= _TOP_BITS
    for factor, shift, mask in _JOINS:
        word *= factor
        word >>= shift
        if mask:
            word &= mask
    return word.view(np.int64), not_digits != 0


def _parse_general(buffer: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    lengths = ends - starts
    numbers = np.full(len(starts), np.nan)
    fits = (lengths > 0) & (lengths <= _LONGEST)
    if fits.any():
        width = int(lengths[fits].max())
        text = np.lib.stride_tricks.sliding_window_view(buffer, width)[ends[fits] - width]
        text[(np.arange(width, 0, -1) > lengths[fits, None]) | (text == ord('"'))] = ord(" ")
        text[text == ord(",")] = ord(".")
        fields = text.view(f"S{width}").ravel()
        try:
            numbers[fits] = fields.astype(float)
        except ValueError:
            numbers[fits] = [parse_number(field.decode(errors="replace")) for field in fields.tolist()]
    return numbers
