"""`wearseg daily train`: fit the MET model on annotated recordings."""

from functools import partial
from pathlib import Path

import numpy as np

from wearseg import __version__
from wearseg.daily.cohort import Cohort
from wearseg.daily.learning.fitting import SCORE_NAMES, Examples, Search, fit, predict_held_out, score
from wearseg.daily.learning.model import Model, feature_matrix, save_model
from wearseg.daily.measuring.windows import Windows, read_windows
from wearseg.daily.output.training_page import write_training_page
from wearseg.daily.reading.rows import ReadOptions
from wearseg.errors import WearsegError
from wearseg.support.console import format_table, say, warn
from wearseg.support.files import check_writable

_ABOUT_SCORES = (
    "MAPE is the mean absolute error as a share of the true MET, and MSE the mean squared error. "
    "A negative bias or residual is a prediction that is too low. The saved model is XGBoost."
)


def train(cohort: Cohort, options: ReadOptions, out: Path, search: Search, *, clean: bool) -> None:
    """Print the scores of held-out people, then fit on everyone, and write the model and its page."""
    page = out.with_name(f"{out.name}.html") if out.suffix.lower() == ".html" else out.with_suffix(".html")
    check_writable(out)
    check_writable(page)
    examples = gather_examples(cohort, options, clean=clean)
    people = len(np.unique(examples.person))
    predicted = predict_held_out(examples, search, lambda fold, folds: say(f"fold {fold} of {folds}"))
    scores = {method: score(examples.met, met) for method, met in predicted.items()}
    about = f"{len(examples.met):,} windows of {people} people, each scored by models that never saw them"
    header = ["method", *SCORE_NAMES]
    rows = [[method, *("" if v is None else v for v in row.values())] for method, row in scores.items()]
    say(f"{about}:")
    say(format_table(header, rows))
    training = {"wearseg": __version__, "people": people, "windows": len(examples.met), "scores": scores}
    save_model(out, Model(fit(examples, search).get_booster(), clean), training | search._asdict())
    write_training_page(page, examples.met, predicted, [header, *rows], [f"{about}.", _ABOUT_SCORES])
    say(f"wrote {out}, fitted on all {people} people, and {page}")


def gather_examples(cohort: Cohort, options: ReadOptions, *, clean: bool) -> Examples:
    """The annotated windows of everyone, in the order of their ids."""
    parts = {}
    for person, windows in cohort.map(partial(read_windows, options=options, clean=clean), Windows):
        known = np.isfinite(windows.annotated_met) & np.isfinite(windows.enmo_g)
        notes = [*windows.notes, *person.notes]
        if known.any():
            features = feature_matrix(windows, person)[known]
            parts[person.pid] = features, windows.annotated_met[known], np.full(len(features), person.pid)
        else:
            notes.append("has no annotated window to learn from")
        for note in notes:
            warn(f"note: {person.pid}: {note}")
    if len(parts) < 2:
        cause = f"has {len(parts)} annotated recordings, and a split by person needs at least 2"
        raise WearsegError(cohort.people[0].path.parent, cause, "Add recordings with an annotation column")
    return Examples(*map(np.concatenate, zip(*(parts[pid] for pid in sorted(parts)), strict=True)))
