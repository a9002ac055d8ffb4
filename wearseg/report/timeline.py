"""Lanes of curves and bars over one time axis, whose size does not grow with the recording."""

from collections.abc import Callable, Sequence
from unicodedata import east_asian_width

import numpy as np

from wearseg.report.charts import points, svg
from wearseg.report.page import Html, tag

_LEFT, _WIDTH, _GAP = 130, 970, 10
_COLUMN_PX = 2
# A curve is broken off where it has no value for more than so many columns, and so many of its usual steps.
_BREAK_COLUMNS, _BREAK_STEPS = 6, 3
_LETTER_PX, _WIDE_LETTER_PX, _INDENT_PX = 7, 12, 3


class Timeline:
    """Add lanes from top to bottom, then `render`. Gaps between `sessions` shrink to a marked break."""

    def __init__(self, sessions: Sequence[tuple[float, float]], format_time: Callable[[float], str]) -> None:
        self._times = np.array(sessions, float).ravel()
        self._format_time = format_time
        gap_px = min(_GAP, _WIDTH / 4 / len(sessions))  # All gaps together take at most a quarter of the width.
        recorded_px = _WIDTH - gap_px * (len(sessions) - 1)
        durations = np.maximum(np.diff(self._times)[::2], 1e-9)
        widths = np.full(len(self._times) - 1, float(gap_px))  # Sessions and gaps take turns.
        widths[::2] = recorded_px * durations / durations.sum()
        self._places = _LEFT + np.r_[0, np.cumsum(widths)]
        self._shapes: list[Html] = []
        self._top = 2

    def curve(self, name: str, times: np.ndarray, values: np.ndarray, top: float, fill: str, height: int = 22) -> None:
        """A lane filled from 0 up to `values`, averaged over each two pixels; `top` is its full height."""
        self._open_lane(name, height)
        known = np.isfinite(values)
        columns = ((self._x(times[known]) - _LEFT) / _COLUMN_PX).astype(int)
        counts = np.bincount(columns)
        used = np.flatnonzero(counts)
        if len(used):
            means = np.bincount(columns, values[known])[used] / counts[used]
            x, heights = _outline(used, np.round(np.clip(means / top, 0, 1) * height))
            floor = self._top + height
            self._shapes.append(tag("polygon", points=points(_LEFT + x, floor - heights), fill=fill))
        self._top += height + 3

    def band(
        self, name: str, times: np.ndarray, lows: np.ndarray, highs: np.ndarray, pen: str, height: int = 30
    ) -> None:
        """A lane that spans a signal's lowest to its highest value in each two pixels. `times` ascend."""
        self._open_lane(name, height)
        columns, firsts = np.unique((self._x(times) - _LEFT) // _COLUMN_PX, return_index=True)
        lows, highs = np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)
        px_per_unit = (height - 1) / (highs.max() - lows.min() or 1)
        x = _LEFT + (columns + 0.5) * _COLUMN_PX
        tops = self._top + (highs.max() - highs) * px_per_unit
        lengths = (highs - lows) * px_per_unit + 1
        strokes = "".join(map("M{:.0f} {:.1f}v{:.1f}".format, x, tops, lengths))
        self._shapes.append(tag("path", d=strokes, stroke=pen, stroke_width=_COLUMN_PX))
        self._top += height + 3

    def bars(self, name: str, bars: Sequence[tuple[float, float, str, str]], height: int = 22) -> None:
        """A lane of (start, end, caption, colour). A caption that does not fit shows on hover."""
        self._open_lane(name, height)
        for start, end, caption, fill in bars:
            left, right = self._x(np.array([start, end])).tolist()
            hint = tag("title", f"{caption}, {self._format_time(start)} – {self._format_time(end)}")
            box = tag("rect", width="100%", height="100%", fill=fill, fill_opacity=0.4, stroke=fill, stroke_width=3)
            text = _caption(caption, right - left, y=height / 2 + 4)
            width = max(right - left, 1.0)
            self._shapes.append(tag("svg", hint, box, text, x=left, y=self._top, width=width, height=height))
        self._top += height + 3

    def shade(self, stretches: Sequence[tuple[float, float, str]], fill: str = "#cf222e") -> None:
        """Tint all the lanes so far over each (start, end, caption). Those that touch in the picture become one."""
        joined: list[tuple[float, float, float, float, str]] = []
        for start, end, caption in sorted(stretches, key=lambda stretch: (stretch[2], stretch[0])):
            left, right = self._x(np.array([start, end])).tolist()
            if joined:
                last_left, last_right, last_start, _, last_caption = joined[-1]
                if last_caption == caption and left - last_right < _COLUMN_PX:
                    left, start = last_left, last_start
                    joined.pop()
            joined.append((left, right, start, end, caption))
        for left, right, start, end, caption in joined:
            hint = tag("title", f"{caption}, {self._format_time(start)} – {self._format_time(end)}")
            box = {"x": left, "y": 0, "width": max(right - left, 1.0), "height": self._top}
            self._shapes.append(tag("rect", hint, **box, fill=fill, fill_opacity=0.15, class_="fault"))

    def render(self, label: str, gap_name: str = "gap") -> Html:
        """The picture, with its breaks and time axis."""
        shapes = list(self._shapes)
        for i in range(1, len(self._times) - 1, 2):
            since, until = map(self._format_time, self._times[i : i + 2])
            left, right = self._places[i : i + 2].tolist()
            hint = tag("title", f"{gap_name}: {since} – {until}")
            pen = {"fill": "#fff", "stroke": "#57606a", "stroke_dasharray": "3 3"}
            shapes.append(tag("rect", hint, x=left, y=0, width=right - left, height=self._top, class_="gap", **pen))
        for i, x in enumerate(np.linspace(_LEFT, _LEFT + _WIDTH, 7).tolist()):
            time = self._format_time(float(np.interp(x, self._places, self._times)))
            anchor = {0: "start", 6: "end"}.get(i, "middle")
            shapes.append(tag("path", d=f"M{x:.1f} {self._top - 2}v6", stroke="#57606a"))
            shapes.append(tag("text", time, x=x, y=self._top + 16, text_anchor=anchor, fill="#57606a"))
        return svg(_LEFT + _WIDTH + 4, self._top + 22, label, *shapes)

    def _x(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self._times, self._places)

    def _open_lane(self, name: str, height: int) -> None:
        self._shapes.append(tag("text", name, x=_LEFT - 8, y=self._top + height / 2 + 4, text_anchor="end"))
        self._shapes.append(tag("rect", x=_LEFT, y=self._top, width=_WIDTH, height=height, fill="#f3f5f7"))


def _caption(caption: str, room_px: float, y: float) -> Html:
    """The caption whole, since a cut name may be another's. Where it does not fit, its leading sign or number."""
    width_px = sum(_WIDE_LETTER_PX if east_asian_width(letter) in "WF" else _LETTER_PX for letter in caption)
    if _INDENT_PX + width_px <= room_px:
        return tag("text", caption, x=_INDENT_PX, y=y)
    first_word = caption.partition(" ")[0]
    is_a_name = any(letter.isalpha() for letter in first_word)
    return tag("text", "" if is_a_name else first_word, x="50%", y=y, text_anchor="middle")


def _outline(columns: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners (x, height) of a filled curve, in pixels.

    Each unbroken stretch rises from the floor and returns to it, so that missing time stays empty.
    """
    steps = np.diff(columns)
    usual_step = np.median(steps) if len(steps) else 0
    breaks = np.flatnonzero(steps > max(_BREAK_COLUMNS, _BREAK_STEPS * usual_step)) + 1
    stretches = np.split(columns, breaks)
    x = _COLUMN_PX * np.concatenate([np.r_[part[0], part + 0.5, part[-1] + 1] for part in stretches])
    y = np.concatenate([np.r_[0, part, 0] for part in np.split(heights, breaks)])
    on_a_flat = (y[1:-1] == y[:-2]) & (y[1:-1] == y[2:])
    is_corner = np.r_[True, ~on_a_flat, True]
    return x[is_corner], y[is_corner]
