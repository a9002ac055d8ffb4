"""Which files are one person's (`--groups`), and folds that keep each person on one side."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import dropwhile, groupby
from pathlib import Path
from typing import NamedTuple

from wearseg.errors import WearsegError
from wearseg.segments import match_users
from wearseg.support.cells import text, words
from wearseg.support.console import warn
from wearseg.support.ledger import DITTO, Columns, Ledger, Line, side_by_side
from wearseg.support.tables import open_book

Groups = Mapping[str, str]
"""The person behind each user id."""

# The person at the start of ids like P07_a, study2_P07_a and anna_2, and at the end of day1_P07.
_FIRST_PARTS = (r"^\D*\d+", r"^(.*\d)[_-]", r"^[^\W\d_]+")
_LAST_PART = r"[^_-]+$"
# Three people may have ten files each, but m_1 to m_20 and f_1 to f_20 are forty people, and not two.
_MOST_FILES_FOR_EACH_PERSON = 4
_SERIAL_NUMBER = re.compile(r"[_-]?\d{3,5}")  # As in HNU001 to HNU010.
_SHORTEST_SERIES = 5
_PERSON_HEADING = "(person|subject|participant)(id)?|受试者"
_DOUBTFUL_HEADING = "group(id)?|name|姓名"  # A group may be an arm of the study, and a name the file's.


class _Guess(NamedTuple):
    """A pattern that `--groups` could take, and what it makes of the ids."""

    pattern: str
    people: list[str]
    groups: Groups

    def offer(self) -> str:
        examples = ", ".join(self.people[:3]) + (", ..." if len(self.people) > 3 else "")
        return f'--groups "{self.pattern}" if the people are {examples} ({len(self.people)} in all)'


def shuffled(users: Sequence[str]) -> list[str]:
    """An order that looks random, is the same everywhere, and barely changes when people are added."""
    return sorted(users, key=lambda user: sha256(user.encode()).digest())


def read_groups(source: str | Path | None, users: Sequence[str], other_users: Sequence[str] = ()) -> dict[str, str]:
    """The person behind each user id, by a table or a pattern.

    Without either each file is a person, and ids are named that look alike, or like one of `other_users`.
    """
    if source is None:
        _hint_at_groups(users, other_users)
        return {user: user for user in users}
    known = _from_table(Path(source), users, other_users) if is_table(source) else named_by(source, users)
    if not known:
        remedy = "Give a table of user_id and person, or a pattern such as '^[^_]+' for the part of the id that is one"
        raise WearsegError("--groups", f"{source} matches none of the user ids", remedy)
    if others := [user for user in users if user not in known]:
        warn(f"warning: --groups does not name {', '.join(others)}; each counts as a person")
    return {user: known.get(user, user) for user in users}


def named_by(source: str | Path, users: Sequence[str]) -> dict[str, str]:
    """The person behind those user ids that the table or pattern names."""
    return _from_table(Path(source), users, None) if is_table(source) else _from_pattern(str(source), users)


def joined(groups: Groups, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """`groups`, with the two people behind each pair of user ids made one."""
    people = dict(groups)
    for pair in pairs:
        kept, merged = sorted(people[user] for user in pair)
        people = {user: kept if person == merged else person for user, person in people.items()}
    return people


def is_table(source: str | Path) -> bool:
    """Whether `--groups` names a file rather than a pattern."""
    return Path(source).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")


def files_of(people: Sequence[str], groups: Groups) -> list[str]:
    """The user ids of these people."""
    return sorted(user for user, person in groups.items() if person in people)


def whole_people(users: Sequence[str], groups: Groups) -> list[str]:
    """These user ids, and all others that belong to the same people."""
    return files_of([groups[user] for user in users], groups)


def split_into_folds(
    classes_of: Mapping[str, Collection[str]],
    groups: Groups,
    count: int,
    shuffle: Callable[[list[str]], list[str]] = shuffled,
) -> list[list[str]]:
    """Split the user ids of `groups` into `count` folds of whole people, spreading those who have a rare class.

    `classes_of` gives each user id's classes, and `shuffle` orders the people whom nothing else tells apart.
    """
    classes = _classes_by_person(classes_of, groups)
    owners = Counter(name for names in classes.values() for name in names)
    rarest = {person: min(sorted(names), key=owners.__getitem__, default="") for person, names in classes.items()}
    # In this order the owners of a rare class are neighbours, so taking turns puts them in different folds.
    order = sorted(shuffle(list(classes)), key=lambda person: (owners[rarest[person]], rarest[person]))
    return [files_of(order[fold::count], groups) for fold in range(count)]


def split_covering_classes(
    classes_of: Mapping[str, Collection[str]], groups: Groups, count: int, shuffle: Callable[[list[str]], list[str]]
) -> list[list[str]]:
    """As `split_into_folds`, for a model that needs every class in every fold. The folds may differ more in size.

    Each person, those with the rarest classes first, joins the fold that lacks most of their classes.
    """
    classes = _classes_by_person(classes_of, groups)
    owners = Counter(name for names in classes.values() for name in names)
    folds: list[list[str]] = [[] for _ in range(count)]

    def gain(person: str, fold: list[str]) -> float:
        lacking = classes[person].difference(*(classes[other] for other in fold))
        return sum(1 / owners[name] for name in sorted(lacking))

    def fewest_owners(person: str) -> int:
        return min((owners[name] for name in classes[person]), default=0)

    for person in sorted(shuffle(list(classes)), key=fewest_owners):
        max(folds, key=lambda fold: (gain(person, fold), -len(fold))).append(person)
    return [files_of(fold, groups) for fold in folds]


def _classes_by_person(classes_of: Mapping[str, Collection[str]], groups: Groups) -> dict[str, set[str]]:
    classes: dict[str, set[str]] = {}
    for user, person in groups.items():
        classes.setdefault(person, set()).update(classes_of[user])
    return classes


def _from_table(path: Path, users: Sequence[str], other_users: Sequence[str] | None) -> dict[str, str]:
    """Each row holds a user id and then the person, unless a header names the columns.

    What is not used is named, but for the rows of `other_users`. If that is None, nothing is named.
    """
    ledger = Ledger(open_book(path), path)
    known: dict[str, str] = {}
    for _, lines in groupby(ledger.lines, lambda line: line.sheet):
        for line, typed, person in _pairs(list(lines), ledger, users):
            user = match_users([typed], [*users, *(other_users or ())])[typed]
            if user in users and person and known.setdefault(user, person) != person:
                raise WearsegError(path, f"gives {typed} to two people", "Keep one row for each user id")
            if not (typed and person):
                ledger.leave_out(line, "the user id or the person is missing")
            elif user not in users and user not in (other_users or ()):
                ledger.leave_out(line, "no file that is used has that id")
    if other_users is not None:
        ledger.report()
    return known


def _pairs(lines: list[Line], ledger: Ledger, users: Sequence[str]) -> Iterator[tuple[Line, str, str]]:
    """The user id and the person in each row of a sheet. Without a known header they are its first two cells."""
    blocks: list[Columns] = []
    last_person: dict[int, str] = {}  # By column.
    for line in dropwhile(lambda line: len(line.filled) < 2, lines):
        filled = sorted(line.filled)
        cells = [text(line.cell(column)) for column in filled]
        is_first = not blocks
        if found := _header_blocks(line):
            blocks = found
        elif is_first:
            blocks = [{"user": filled[0], "person": filled[1]}]
        is_other_header = (
            is_first and not re.search(r"\d", cells[0]) and match_users(cells, users)[cells[0]] not in users
        )
        if is_other_header and not found and (people := _headed(line, filled[1:], _PERSON_HEADING)):
            blocks = [{"user": filled[0], "person": people[0]}]
        if found or is_other_header:
            ledger.use_as_header(line)
            continue
        for block in blocks:
            if line.filled.intersection(block.values()):
                ledger.use(line, block.values())
                column = block["person"]
                if (person := text(line.cell(column))).casefold() not in DITTO:
                    last_person[column] = person
                yield line, text(line.cell(block["user"])), last_person.get(column, "")


def _header_blocks(line: Line) -> list[Columns]:
    """The person's column is the one so headed, or else the first beside that of the user ids."""
    names = {column: "".join(words(line.cell(column))) for column in sorted(line.filled)}
    ids = [column for column, name in names.items() if name == "userid"]
    others = [column for column in names if column not in ids]
    people = _headed(line, others, _PERSON_HEADING) or _headed(line, others, _DOUBTFUL_HEADING) or others
    people = [column for column in people if names[column] == names[people[0]]]
    return side_by_side({"user": ids, "person": people}, repeated=("user", "person"))


def _headed(line: Line, columns: list[int], pattern: str) -> list[int]:
    return [column for column in columns if re.fullmatch(pattern, "".join(words(line.cell(column))))]


def _from_pattern(pattern: str, users: Sequence[str]) -> dict[str, str]:
    """The person is what the pattern's first parentheses match, or else all that it matches."""
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise WearsegError("--groups", f"{pattern} is not a regular expression ({error})", "Try '^[^_]+'") from error
    part = 1 if compiled.groups else 0
    matches = {user: compiled.search(user) for user in users}
    return {user: found[part] for user, found in matches.items() if found and found[part]}


def _hint_at_groups(users: Sequence[str], other_users: Sequence[str]) -> None:
    """Name ids that look like one person's. Only the user knows which part is the person, so show what each gives."""
    everyone = list(dict.fromkeys([*users, *other_users]))

    def guess(pattern: str) -> _Guess | None:
        named = _from_pattern(pattern, everyone)
        groups = {user: named.get(user, user) for user in everyone}
        if pattern == _LAST_PART and any(person.isdigit() for person in named.values()):
            return None  # A number at the end counts someone's files.
        return _Guess(pattern, sorted(set(groups.values())), groups) if _looks_like_people(groups, users) else None

    by_start = min(filter(None, map(guess, _FIRST_PARTS)), key=lambda one: len(one.people), default=None)
    guesses = sorted(filter(None, (by_start, guess(_LAST_PART))), key=lambda one: -len(one.people))
    if guesses:
        groups = guesses[0].groups
        alike = max((whole_people([user], groups) for user in users), key=len)
        offers = ", or ".join(one.offer() for one in guesses)
        warn(
            f"warning: ids like {alike[0]} and {alike[1]} look like one person's files, which would make the estimate"
            f" optimistic. Add {offers}."
        )


def _looks_like_people(groups: Groups, users: Sequence[str]) -> bool:
    """Whether someone has several files, and the shared part is not only that of a series, as in user_1 to user_40."""
    sizes = Counter(groups.values())
    several = [person for person in dict.fromkeys(groups[user] for user in users) if sizes[person] > 1]
    if not several:
        return False
    largest = max(sizes[person] for person in several)
    endings = [user.removeprefix(person) for user, person in groups.items() if person in several]
    if largest >= _SHORTEST_SERIES and all(map(_SERIAL_NUMBER.fullmatch, endings)):
        return False
    is_numbered = any(char.isdigit() for char in several[0])
    if is_numbered and len(several) > 1:
        return True
    is_series = largest > _MOST_FILES_FOR_EACH_PERSON * len(sizes)
    stands_out = is_numbered or len(several) > 1 or 2 * largest <= len(users)
    return stands_out and not is_series
