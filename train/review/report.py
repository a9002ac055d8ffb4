"""The page that a training run leaves beside its weights."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearseg.decoding import DecodeConfig
from wearseg.network.calibration import confusion, softmax
from wearseg.report.charts import confusion_table, line_chart, reliability_diagram
from wearseg.report.page import Html, table, tag, write_page
from wearseg.scoring import Score
from wearseg.support.files import read_json

from ..tuning.held_out import HeldOut


def write_report(
    out: Path,
    classes: Sequence[str],
    held_out: Sequence[HeldOut],
    config: DecodeConfig,
    result: Score | None,
    sections: Sequence[Html] = (),
) -> None:
    """Write `report.html`: the estimate, then `sections`, the curves from the logs, and the calibration."""
    body = []
    if result:
        rows = [(name, c.f1, c.precision, c.recall, c.tp, c.fp, c.fn) for name, c in result.per_class.items()]
        header = ("Class", "F1", "Precision", "Recall", "Hits", "False alarms", "Misses")
        body += [tag("p", describe(result, len({one.person for one in held_out}))), table(header, rows, decimals=3)]
    body += sections
    curves = {path.stem: read_json(path)["curve"] for path in sorted((out / "logs").glob("*.json"))}
    body.append(tag("h2", "Curves"))
    for key in ("loss", "holdout_loss", "holdout_accuracy"):
        series = {name: ([p["step"] for p in c], [p[key] for p in c]) for name, c in curves.items() if key in c[0]}
        if series:
            body.append(line_chart(series, "step", key.replace("_", " ")))
    if held_out:
        logits = np.concatenate([person.logits.mixed(config.ppg_alpha) for person in held_out])
        labels = np.concatenate([person.labels for person in held_out])
        probabilities = {"raw": softmax(logits), "scaled": softmax(logits, config.temperature)}
        body += [
            tag("h2", "Confusion of held-out windows, before decoding"),
            confusion_table(confusion(labels, logits.argmax(axis=1), len(classes)), classes, classes),
            tag("h2", "Reliability"),
            tag("p", f"Scaled by the temperature {config.temperature:g}, fitted on these windows.", class_="note"),
            reliability_diagram(probabilities, labels),
        ]
    write_page(out / "report.html", f"Training: {out.resolve().name}", *body)


def describe(result: Score, people: int | None = None) -> str:
    """The run's one honest figure, in a sentence."""
    low, high = result.interval
    files = len(result.counts)
    who = f"{files} people" if people in (None, files) else f"{files} files of {people} people"
    return (
        f"Mean-user F1 {result.mean_user_f1:.4f} (95 % interval {low:.3f} to {high:.3f}) on {who},"
        " from networks that never saw them, each half decoded with settings tuned on the other half."
    )
