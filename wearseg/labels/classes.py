"""Which classes the labels have: one spelling for each, and a note on those that may be slips."""

from collections import Counter
from collections.abc import Iterable, Sequence

from wearseg.labels.background import coded_background, note_background
from wearseg.labels.bouts import Bout, Sheet, as_typed
from wearseg.labels.rows import one_line
from wearseg.labels.slips import misspelt_classes
from wearseg.segments import SPORTS, class_key
from wearseg.support.console import warn


def without_coded_background(sheet: Sheet, source: str) -> Sheet:
    """The sheet with the rows of a code for background, such as 0, moved from its bouts to its rests."""
    certain, doubtful = coded_background(as_typed(sheet.bouts))
    note_background(source, certain)
    _note_sports(source, doubtful)
    bouts = [(row, segment) for row, segment in sheet.bouts if class_key(row.category) not in certain]
    rests = [(row, segment) for row, segment in sheet.bouts if class_key(row.category) in certain]
    return Sheet(bouts, sheet.problems, sheet.rests + rests)


def with_known_classes(bouts: list[Bout], classes: Sequence[str] | None, problems: list[str]) -> list[Bout]:
    """The bouts with one spelling for each class. Those of an unknown class go to `problems`."""
    spelling = _class_spelling([segment.category for _, segment in bouts], classes)
    kept = []
    for row, segment in bouts:
        if name := spelling.get(class_key(segment.category)):
            kept.append((row, segment._replace(category=name)))
        else:
            known = ", ".join(spelling.values())
            problems.append(f"{row.place}: unknown class '{segment.category}' (known: {known}; see --classes)")
    return kept


def note_odd_classes(source: str, names: list[str]) -> None:
    """Name classes that may be background, or misspelt. `names` has one for each bout."""
    _note_sports(source, _beside_the_sports(set(names)))
    for rare, meant in misspelt_classes(names):
        warn(f"note: {source}: the rare class '{rare}' may be a misspelling of '{meant}'; it stays a class")


def _class_spelling(typed: list[str], classes: Sequence[str] | None) -> dict[str, str]:
    """The name to use for each allowed class key: the first spelling, or a sport's Chinese name."""
    if classes is not None:
        return {class_key(name): one_line(name) for name in classes}
    spelling = {class_key(name): name for name in reversed(typed)}
    rows = Counter(map(class_key, typed))
    sports = [count for key, count in rows.items() if key in SPORTS]
    mostly_sports = 2 * sum(sports) > len(typed) and (len(sports) > 2 or not SPORTS.keys().isdisjoint(typed))
    if sum(sports) < len(typed) and not mostly_sports:
        return spelling
    # Among the competition's sports, a rare other class is a slip of the keyboard.
    fewest_rows = max(min(sports, default=0) / 4, 3)
    return {key: name for key, name in spelling.items() if rows[key] >= fewest_rows} | {name: name for name in SPORTS}


def _beside_the_sports(names: set[str]) -> set[str]:
    """The few other classes among the competition's sports. One may be background under an unknown name."""
    others = {name for name in names if class_key(name) not in SPORTS}
    return others if 2 * len(others) < len(names) else set()


def _note_sports(source: str, names: Iterable[str]) -> None:
    if quoted := sorted(f"'{name}'" for name in names):
        warn(
            f"note: {source}: rows of {', '.join(quoted)} count as a sport; if they are background, write 背景 in them"
        )
