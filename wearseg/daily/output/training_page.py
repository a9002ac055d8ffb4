"""The training page: held-out predictions against the annotated MET, and their residuals."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from wearseg.daily.bands import BANDS, band_of
from wearseg.daily.output.tables import DISCLAIMER, Table
from wearseg.report.charts import points, round_ticks, svg
from wearseg.report.page import COLOURS, Html, table, tag, write_page

_LEFT, _TOP, _WIDTH, _HEIGHT = 50, 10, 440, 260
# Windows that fall in one such square of pixels are drawn as one dot, so a cohort of any size makes a small page.
_CELL = 4
_GRID, _MUTED = "#e6e9ed", "#57606a"


def write_training_page(
    path: Path, true: np.ndarray, predicted: Mapping[str, np.ndarray], scores: Table, about: Sequence[str]
) -> None:
    """Write the scores, and two charts and the bias by band for each method."""
    top = 1.05 * max(true.max(), *(met.max() for met in predicted.values()))
    reach = 1.05 * max(0.5, *(np.abs(met - true).max() for met in predicted.values()))
    body = [*(tag("p", line, class_="note") for line in (*about, DISCLAIMER)), table(scores[0], scores[1:], 3)]
    body += [tag("h2", "Mean residual by annotated band"), _bias_table(true, predicted)]
    legend = "A larger dot is more windows. The dashed line is a perfect prediction; the orange line joins the means."
    for name, met in predicted.items():
        charts = (
            _scatter(true, met, top, (0, top), "predicted MET", ideal=(0, top)),
            _scatter(true, met - true, top, (-reach, reach), "residual: predicted − true MET", ideal=(0, 0)),
        )
        body += [tag("h2", name), tag("p", legend, class_="note"), tag("div", *charts)]
    write_page(path, "MET model", *body)


def _bias_table(true: np.ndarray, predicted: Mapping[str, np.ndarray]) -> Html:
    bands = band_of(true)
    members = {BANDS[band]: bands == band for band in np.unique(bands)}
    rows = [[name, *(float((met - true)[rows].mean()) for rows in members.values())] for name, met in predicted.items()]
    return table(["method", *members], [*rows, ["windows", *(int(rows.sum()) for rows in members.values())]])


def _scatter(
    true: np.ndarray, y: np.ndarray, top: float, y_range: tuple[float, float], label: str, ideal: tuple[float, float]
) -> Html:
    """`y` against the true MET from 0 to `top`. `ideal` is where a perfect method lies at those two ends."""

    def x_of(met: np.ndarray) -> np.ndarray:
        return _LEFT + met / top * _WIDTH

    def y_of(value: np.ndarray) -> np.ndarray:
        return _TOP + (y_range[1] - value) / (y_range[1] - y_range[0]) * _HEIGHT

    bottom = _TOP + _HEIGHT
    shapes = [
        tag("text", "true MET", x=_LEFT + _WIDTH // 2, y=bottom + 36, text_anchor="middle"),
        tag("text", label, transform=f"translate(12 {_TOP + _HEIGHT // 2}) rotate(-90)", text_anchor="middle"),
    ]
    for tick in round_ticks(0, top):
        shapes.append(tag("path", d=f"M{x_of(tick):.1f} {_TOP}V{bottom}", stroke=_GRID))
        shapes.append(tag("text", f"{tick:g}", x=x_of(tick), y=bottom + 16, text_anchor="middle", fill=_MUTED))
    for tick in round_ticks(*y_range):
        shapes.append(tag("path", d=f"M{_LEFT} {y_of(tick):.1f}h{_WIDTH}", stroke=_GRID))
        shapes.append(tag("text", f"{tick:g}", x=_LEFT - 6, y=y_of(tick) + 4, text_anchor="end", fill=_MUTED))
    start, end = y_of(np.array(ideal))
    shapes.append(tag("path", d=f"M{_LEFT} {start:.1f}L{_LEFT + _WIDTH} {end:.1f}", stroke=_MUTED, stroke_dasharray=4))

    cells, counts = np.unique(np.round(np.column_stack([x_of(true), y_of(y)]) / _CELL), axis=0, return_counts=True)
    radii = 2 + 4 * np.sqrt((counts - 1) / max(counts.max(), 20))
    dots = (tag("circle", cx=cx, cy=cy, r=round(r, 1)) for (cx, cy), r in zip(_CELL * cells, radii, strict=True))
    shapes.append(tag("g", *dots, fill=COLOURS[0], fill_opacity=0.45))

    steps = np.round(true)
    means = np.array([(true[steps == step].mean(), y[steps == step].mean()) for step in np.unique(steps)])
    line = points(x_of(means[:, 0]), y_of(means[:, 1]))
    shapes.append(tag("polyline", points=line, fill="none", stroke=COLOURS[1], stroke_width=2))
    return svg(_LEFT + _WIDTH + 30, bottom + 44, f"{label} against true MET", *shapes)
