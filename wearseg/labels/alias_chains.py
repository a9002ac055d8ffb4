"""From pairs of ids in no known order to the file of each id in the labels.

With labels A, B and files B, C, the pairs (A, B) and (B, C) move each id on by one. If B is no file, they form a chain,
and A's file is C. A lone pair of ids that both have labels and files is a swap.

The pairs are the edges of a graph. For each connected part, every way to direct its edges is tried, and the best kept.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

Pair = tuple[str, str]
Routes = dict[str, list[str]]
"""For each id that moves, the ids on its way: first itself, and last its file."""
Fit = Callable[[str, str], float | None]
"""How many ms of an id's labels lie inside a file's recording; None where that is not known. It may read the file."""

_Graph = dict[str, list[str]]
_Arrows = dict[str, str]  # The id that each id stands for.


def follow_pairs(pairs: Sequence[Pair], labelled: Collection[str], files: Collection[str], fit: Fit) -> Routes:
    """The route of each labelled id that the pairs lead to a file."""
    graph = _graph_of(pairs)
    routes: Routes = {}
    done: set[str] = set()
    for start in graph:
        if start in done:
            continue
        part = [start, *_arrows_towards(start, graph)]
        done.update(part)
        users = [user for user in part if user in labelled]
        candidates: list[Routes] = [{}]
        for arrows in _directions(part, graph):
            ways = {user: _route(user, arrows, labelled, files, fit) for user in users}
            candidates.append({user: way for user, way in ways.items() if way})
        routes |= max(candidates, key=lambda one: _merit(one, users, set(pairs), files, fit))
    return routes


def likely_files(pairs: Sequence[Pair], labelled: Collection[str]) -> set[str]:
    """Where the files are not known: every id, but for those without labels through which a chain goes on."""
    graph = _graph_of(pairs)
    unlabelled = graph.keys() - set(labelled)
    passed = {user for user in unlabelled if len(graph[user]) > 1 and unlabelled.intersection(graph[user])}
    return graph.keys() - passed


def _graph_of(pairs: Sequence[Pair]) -> _Graph:
    graph: _Graph = {}
    for first, second in pairs:
        graph.setdefault(first, []).append(second)
        graph.setdefault(second, []).append(first)
    return graph


def _arrows_towards(end: str, graph: _Graph) -> _Arrows:
    """For every id that is connected to `end`, the next id on the shortest way there."""
    arrows: _Arrows = {}
    reached = [end]
    for user in reached:
        further = [other for other in graph[user] if other != end and other not in arrows]
        arrows |= dict.fromkeys(further, user)
        reached += further
    return arrows


def _directions(part: list[str], graph: _Graph) -> Iterator[_Arrows]:
    """An id stands for at most one other. So all arrows lead to one id, or into a ring, or into a swap."""
    for end in part:
        arrows = _arrows_towards(end, graph)
        yield arrows
        for neighbour in graph[end]:
            others = [other for other in graph[end] if other != neighbour]
            long_way_round = _arrows_towards(end, graph | {end: others})
            yield arrows | long_way_round | {end: neighbour}


def _route(user: str, arrows: _Arrows, labelled: Collection[str], files: Collection[str], fit: Fit) -> list[str]:
    """Up to the first file that the labels do not miss, or else the first of all. Empty if there is none."""
    way = [user]
    while way[-1] in arrows and arrows[way[-1]] not in way:
        way.append(arrows[way[-1]])
    stops = [step for step in range(1, len(way)) if way[step] in files]
    for step in stops:
        if fit(user, way[step]) != 0:
            return way[: step + 1]
    # Labels that miss do not pass an id that has labels itself: the file of that name is only absent.
    if not stops or any(passed in labelled for passed in way[1 : stops[0]]):
        return []
    return way[: stops[0] + 1]


def _merit(routes: Routes, users: list[str], pairs: set[Pair], files: Collection[str], fit: Fit) -> tuple[float, ...]:
    """What speaks for these routes, the strongest reason first."""
    file_of = {user: routes[user][-1] if user in routes else user for user in users}
    fits = [fit(user, file) for user, file in file_of.items() if file in files]
    steps = {step for way in routes.values() for step in pairwise(way)}
    not_missing = sum(inside_ms != 0 for inside_ms in fits)
    pairs_applied = len(set(map(frozenset, steps)))
    kept_apart = len(set(file_of.values()))
    total_inside_ms = sum(inside_ms or 0 for inside_ms in fits)
    in_written_order = len(steps & pairs)
    return not_missing, len(fits), pairs_applied, kept_apart, total_inside_ms, in_written_order
