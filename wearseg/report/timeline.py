"""Lanes of curves and bars over one time axis, whose size does not grow with the recording."""

from collections.abc import Callable, Sequence

import numpy as np

from wearseg.report.charts import points, svg
from wearseg.report.page import Html, tag

_LEFT, _WIDTH, _GAP = 130, 970, 10
_BREAK_COLUMNS = 6  # A curve without values for more columns than this is broken off.


class Timeline:
    """Add lanes from top to bottom, then `render`. Gaps between `sessions` shrink to a marked break."""

    def __init__(self, sessions: Sequence[tuple[float, float]], format_time: Callable[[float], str]) -> None:
        self._times = np.array(sessions, float).ravel()
        self._format_time = format_time
        lengths = np.maximum(np.diff(self._times), 1e-9)
        gap = min(_GAP, _WIDTH / 4 / len(sessions))
        lengths[::2] *= (_WIDTH - gap * (len(sessions) - 1)) / lengths[::2].sum()
        lengths[1::2] = gap
        self._places = _LEFT + np.r_[0, np.cumsum(lengths)]
        self._shapes: list[Html] = []
        self._top = 2

    def curve(self, name: str, times: np.ndarray, values: np.ndarray, top: float, fill: str, height: int = 22) -> None:
        """A lane filled from 0 up to `values`, averaged over each two pixels; `top` is its full height."""
        self._open_lane(name, height)
        known = np.isfinite(values)
        column = ((self._x(times[known]) - _LEFT) / 2).astype(int)
        counts = np.bincount(column)
        if len(used := np.flatnonzero(counts)):
            level = np.clip(np.bincount(column, values[known])[used] / counts[used] / top, 0, 1)
            # Each unbroken stretch rises from the floor and returns to it, so that missing time stays empty.
            steps = np.diff(used)
            breaks = np.flatnonzero(steps > max(_BREAK_COLUMNS, 3 * np.median(steps) if len(steps) else 0)) + 1
            parts = list(zip(np.split(used, breaks), np.split(np.round(level * height), breaks), strict=True))
            x = np.concatenate([np.r_[2 * part[0], 2 * part + 1, 2 * part[-1] + 2] for part, _ in parts]) + _LEFT
            y = self._top + height - np.concatenate([np.r_[0, heights, 0] for _, heights in parts])
            corner = np.r_[True, (y[1:-1] != y[:-2]) | (y[1:-1] != y[2:]), True]
            self._shapes.append(tag("polygon", points=points(x[corner], y[corner]), fill=fill))
        self._top += height + 3

    def bars(self, name: str, bars: Sequence[tuple[float, float, str, str]], height: int = 22) -> None:
        """A lane of (start, end, caption, colour). A caption is cut to fit, and shows whole on hover."""
        self._open_lane(name, height)
        for start, end, caption, fill in bars:
            left, right = self._x(np.array([start, end])).tolist()
            wide = right - left > 50
            hint = tag("title", f"{caption}, {self._format_time(start)} – {self._format_time(end)}")
            box = tag("rect", width="100%", height="100%", fill=fill, fill_opacity=0.4, stroke=fill, stroke_width=3)
            text = tag("text", caption if wide else caption[:1], x=3 * wide, y=height / 2 + 4)
            width = max(right - left, 1.0)
            self._shapes.append(tag("svg", hint, box, text, x=left, y=self._top, width=width, height=height))
        self._top += height + 3

    def shade(self, stretches: Sequence[tuple[float, float, str]], fill: str = "#cf222e") -> None:
        """Tint all the lanes so far over each (start, end, caption). Those that touch in the picture become one."""
        joined: list[tuple[float, float, float, float, str]] = []
        for start, end, caption in sorted(stretches, key=lambda stretch: (stretch[2], stretch[0])):
            left, right = self._x(np.array([start, end])).tolist()
            if joined and joined[-1][4] == caption and left - joined[-1][1] < 2:
                left, _, start, _, _ = joined.pop()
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
