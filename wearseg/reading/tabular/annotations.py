"""The MET that an annotation states, as in Capture-24's `7030 sleeping;MET 0.95`."""

import re
from unicodedata import normalize

import numpy as np

from wearseg.reading.tabular.date_column import cell_texts, text_changes
from wearseg.reading.tabular.fields import Fields

MAX_MET = 30  # Above the highest value in the Compendium of Physical Activities.
_MET = re.compile(r"(?:.*[^a-z])?(METs?[\s:=]*(\d+(?:[.,]\d+)?))", re.IGNORECASE)
_BLANK = re.compile(r"\W*(n/?a|nan|null|none)?\W*", re.IGNORECASE)
_TAIL_BYTES, _LONGEST = 16, 512


def read_mets(fields: Fields, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, int]:
    """Each row's MET, 0 without one, and the number of rows that have words but no usable MET."""
    lengths = np.maximum(ends - starts, 0)
    is_new = np.r_[True, lengths[1:] != lengths[:-1]][: len(lengths)]
    # A MET nearly always ends its annotation, so only the ends need comparing.
    firsts = np.flatnonzero(is_new | _changes(fields, ends, lengths, _TAIL_BYTES))
    texts = cell_texts(fields, (starts, ends), firsts)
    if not all(map(_is_told_by_tail, set(texts))):
        firsts = np.flatnonzero(is_new | _changes(fields, ends, lengths, _LONGEST))
        texts = cell_texts(fields, (starts, ends), firsts)
    known = {text: _met(text) for text in set(texts)}
    mets = np.repeat([known[text] for text in texts], np.diff(firsts, append=len(starts)))
    return np.nan_to_num(mets), int(np.isnan(mets).sum())


def _changes(fields: Fields, ends: np.ndarray, lengths: np.ndarray, most: int) -> np.ndarray:
    """Whether an annotation's last bytes, `most` at the most, differ from the last one's of that length."""
    sizes, changes = np.minimum(lengths, most), np.zeros(len(ends), bool)
    for size in np.flatnonzero(np.bincount(sizes)[1:]).tolist():
        rows = np.flatnonzero(sizes == size + 1)
        changes[rows] = text_changes(fields.buffer, ends[rows], size + 1)
    return changes


def _is_told_by_tail(text: str) -> bool:
    found = _MET.match(text)
    return len(text.encode()) <= _TAIL_BYTES or bool(found and len(text[found.start(1) :].encode()) < _TAIL_BYTES)


def _met(text: str) -> float:
    """NaN for words without a usable MET."""
    text = normalize("NFKC", text)
    found = _MET.match(text)
    met = float(found[2].replace(",", ".")) if found else 0.0
    if 0 < met <= MAX_MET:
        return met
    return 0.0 if _BLANK.fullmatch(text) else np.nan
