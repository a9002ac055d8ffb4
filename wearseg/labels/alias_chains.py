"""From pairs of ids in no known order to the file of each id in the labels.

With labels A, B and files B, C, the pairs (A, B) and (B, C) move each id on by one. If B is no file, they form a chain,
and A's file is C. A lone pair of ids that both have labels and files is a swap.
"""

from collections.abc import Callable, Collection, Sequence

Pair = tuple[str, str]
Route = tuple[str, list[Pair]]
"""A file, and the pairs that lead to it."""
Fit = Callable[[str, str], float | None]
"""How much of an id's labels lies inside a file's recording; None where that is not known. It may read the file."""


def follow_pairs(
    pairs: Sequence[Pair], labelled: Collection[str], files: Collection[str], fit: Fit
) -> dict[str, Route]:
    """The route of each labelled id that the pairs lead to a file."""
    routes: dict[str, Route] = {}

    def directions(pair: Pair) -> list[Pair]:
        """The ways round in which the pair can still lead from an id to a file."""
        ways = [(user, file) for user, file in (pair, pair[::-1]) if file in files and user not in routes]
        return [(user, file) for user, file in ways if user in labelled or user not in files]

    def merit(way: Pair) -> tuple[float, bool]:
        is_free = all(file != way[1] for file, _ in routes.values())
        return fit(*way) or 0, is_free

    pending = list(pairs)
    while open_pairs := [pair for pair in pending if directions(pair)]:
        # A pair with one direction goes first, as it may leave one direction to its neighbours too.
        pair = min(open_pairs, key=lambda pair: len(directions(pair)))
        ways = directions(pair)
        stands_alone = sum(not set(pair).isdisjoint(other) for other in pairs) == 1
        if len(ways) == 2 and stands_alone:
            ways = [(user, file) for user, file in ways if fit(user, file) != 0 or not fit(user, user)]
        elif len(ways) == 2:
            ways = [max(ways, key=merit)]
        elif len(rivals := [p for p in open_pairs if [user for user, _ in directions(p)] == [ways[0][0]]]) > 1:
            pair = max(rivals, key=lambda rival: merit(directions(rival)[0]))
            ways = directions(pair)
        routes |= {user: (file, [pair]) for user, file in ways}
        pending.remove(pair)

    links = [pair for pair in pending if not any(user in files for user in pair)]
    while steps := [(p, *way) for p in links for way in (p, p[::-1]) if way[0] not in routes and way[1] in routes]:
        pair, user, via = steps[0]
        file, further = routes[via]
        if via not in labelled or fit(user, file) != 0:  # Otherwise the file of that name is only missing here.
            routes[user] = file, [pair, *further]
        links.remove(pair)
    return {user: routes[user] for user in labelled if user in routes}


def likely_files(pairs: Sequence[Pair], labelled: Collection[str]) -> set[str]:
    """Where the files are not known: every id, but for those without labels through which a chain goes on."""
    neighbours: dict[str, set[str]] = {}
    for first, second in pairs:
        neighbours.setdefault(first, set()).add(second)
        neighbours.setdefault(second, set()).add(first)
    unlabelled = neighbours.keys() - set(labelled)
    passed = {user for user in unlabelled if len(neighbours[user]) > 1 and neighbours[user] & unlabelled}
    return neighbours.keys() - passed
