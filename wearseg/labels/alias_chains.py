"""From pairs of ids in no known order to the file of each id in the labels.

With labels A, B and files B, C, the pairs (A, B) and (B, C) move each id on by one. If B is no file, they form a chain,
and A's file is C. A lone pair of ids that both have labels and files is a swap.

The pairs are the edges of a graph. For each connected part, every way to direct its edges is tried, and the best kept.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise, product

from wearseg.segments import BACKGROUND, SegmentsByUser

Pair = tuple[str, str]
Routes = dict[str, list[str]]
"""For each id that moves, the ids on its way: first itself, and last its file."""
Fit = Callable[[str, str], float | None]
"""How many ms of an id's labels lie inside a file's recording; None where that is not known. It may read the file."""

_Graph = dict[str, list[str]]
_Arrows = dict[str, str]  # The id that each id stands for.


def follow_pairs(pairs: Sequence[Pair], labelled: SegmentsByUser, files: Collection[str], fit: Fit) -> Routes:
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
            candidates.append(_without_intruders({user: way for user, way in ways.items() if way}, labelled, fit))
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
    """Up to the first file that the labels do not miss, or else the first of all. Empty if the labels stay."""
    way = [user]
    while way[-1] in arrows and arrows[way[-1]] not in way:
        way.append(arrows[way[-1]])
    stops = [step for step in range(1, len(way)) if way[step] in files]
    for step in stops:
        if fit(user, way[step]) != 0:
            return way[: step + 1]
    if not stops or fit(user, user):
        return []
    # Labels that miss do not pass an id that has labels itself: the file of that name is only absent.
    return [] if any(passed in labelled for passed in way[1 : stops[0]]) else way[: stops[0] + 1]


def _without_intruders(routes: Routes, labels: SegmentsByUser, fit: Fit) -> Routes:
    """A file that keeps its own labels takes no others that miss it or overlap them: such a row is only a remark."""
    for user, (*_, file) in routes.items():
        if file in labels and file not in routes and fit(file, file):
            bouts = ([s for s in labels[owner] if s.category != BACKGROUND] for owner in (user, file))
            overlap = any(a.start_ms < b.end_ms and b.start_ms < a.end_ms for a, b in product(*bouts))
            if overlap or fit(user, file) == 0:
                return _without_intruders({other: way for other, way in routes.items() if other != user}, labels, fit)
    return routes


def _merit(routes: Routes, users: list[str], pairs: set[Pair], files: Collection[str], fit: Fit) -> tuple[float, ...]:
    """What speaks for these routes, the strongest reason first."""
    file_of = {user: routes[user][-1] if user in routes else user for user in users}
    fits = [fit(user, file) for user, file in file_of.items() if file in files]
    steps = {step for way in routes.values() for step in pairwise(way)}
    files_with_labels = len({file for user, file in file_of.items() if fit(user, file)})
    not_missing = sum(inside_ms != 0 for inside_ms in fits)
    pairs_applied = len(set(map(frozenset, steps)))
    kept_apart = len(set(file_of.values()))
    total_inside_ms = sum(inside_ms or 0 for inside_ms in fits)
    in_written_order = len(steps & pairs)
    return files_with_labels, not_missing, len(fits), pairs_applied, kept_apart, total_inside_ms, in_written_order
