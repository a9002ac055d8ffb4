"""Fetching an iterator's items before they are used."""

from collections import deque
from collections.abc import Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
Part = TypeVar("Part", bound=Sized)


def one_ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, none of which may be None, fetched in a thread. Reading, unzipping and NumPy release the GIL."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def ends_within(parts: Iterator[Part], length: int) -> tuple[bool, Iterator[Part]]:
    """Whether the parts' lengths add up to at most `length`, and the same parts. None is kept once it is given."""
    fetched: deque[Part] = deque()
    total = 0
    for part in parts:
        fetched.append(part)
        total += len(part)
        if total > length:
            break

    def again() -> Iterator[Part]:
        while fetched:
            yield fetched.popleft()
        yield from parts

    return total <= length, again()
