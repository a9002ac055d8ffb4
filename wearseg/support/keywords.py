"""Messages are written for the command line. A caller from Python gets them with keywords in place of flags."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from wearseg.errors import WearsegError
from wearseg.support.console import rewording

_FLAG = re.compile(r"(?P<example>such as |as in )?(?<![^\s(])(?P<flag>--[a-z-]+)(?(example) (?P<value>[\w/]+))")
_OTHER_SPELLINGS = {"--rate": "rate_hz"}


def with_keywords(text: str, flags: Collection[str]) -> str:
    """`text`, with each of these `flags` spelt like `time_zone=`. An example keeps its value."""

    def spell(found: re.Match[str]) -> str:
        if found["flag"] not in flags:
            return found[0]
        keyword = _OTHER_SPELLINGS.get(found["flag"], found["flag"][2:].replace("-", "_"))
        return f'{found["example"]}{keyword}="{found["value"]}"' if found["example"] else f"{keyword}="

    return _FLAG.sub(spell, text)


@contextmanager
def reworded(reword: Callable[[str], str]) -> Iterator[None]:
    """Pass what this block prints, and a `WearsegError` that it raises, through `reword`."""
    try:
        with rewording(reword):
            yield
    except WearsegError as error:
        source, cause, remedy = map(reword, (error.source, error.cause, error.remedy))
        raise WearsegError(source.removesuffix("="), cause, remedy, error.code) from error.__cause__
