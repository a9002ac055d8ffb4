"""The same work for every person: in local processes or on a Dask cluster, once only."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wearseg.cohort.results import CACHE as CACHE
from wearseg.cohort.results import Store, map_once
from wearseg.daily.people import Person
from wearseg.errors import WearsegError
from wearseg.support.console import say, warn

Result = TypeVar("Result")


@dataclass(frozen=True)
class Cohort:
    """People, where to work on them, and where finished work is kept. `problems` gathers the failures."""

    people: Sequence[Person]
    problems: list[WearsegError]
    cache: Path
    jobs: int
    scheduler: str | None = None

    def map(self, work: "partial[Result]", kind: type[Result]) -> Iterator[tuple[Person, Result]]:
        """Yield each person's `work(path)`, a dataclass of arrays, as it finishes. Raises if none does."""
        started, good = time.monotonic(), 0
        people = {person.path: person for person in self.people}
        store: Store[Result] = Store(self.cache, vars, partial(_from_arrays, kind))
        results = map_once(work, list(people), store, self.jobs, self.scheduler)
        for done, (path, result, is_reused) in enumerate(results, 1):
            person = people[path]
            progress = f"[{done}/{len(self.people)}] {time.monotonic() - started:.0f} s  {person.pid}"
            if isinstance(result, WearsegError):
                self.problems.append(result)
                warn(f"{progress}: left out: {result.reason}")
            else:
                good += 1
                say(f"{progress}: {'skipped, finished earlier' if is_reused else 'done'}")
                yield person, result
        if not good:
            raise WearsegError(self.people[0].path.parent, "has no usable recording", "See the causes above")


def _from_arrays(kind: Any, saved: Mapping[str, np.ndarray]) -> Any:
    return kind(**{field.name: _as_saved(saved[field.name], field.type) for field in fields(kind)})


def _as_saved(values: np.ndarray, kind: object) -> np.ndarray | tuple[str, ...]:
    """Tuples of text were saved as arrays."""
    return values if kind is np.ndarray else tuple(values.tolist())
