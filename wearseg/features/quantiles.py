"""The distribution of a sensor over five seconds: seven quantiles of its values, and of their differences.

Each pair of opposite quantiles is given as a middle and a spread.
Turning the watch then changes only the signs of the middles and the medians.
"""

import numpy as np

_TAILS = (0, 1 / 6, 1 / 3)  # With their opposites and the median, these are seven evenly spaced quantiles.
_NOISE = 0.02  # In g. A smaller spread says more about the sensor than about the person.


def quantile_columns(frames: np.ndarray, with_axes: bool, with_level: bool) -> dict[str, np.ndarray]:
    """The features of one sensor's `frames`, shaped (3, windows, samples): of the vector's length, and of each axis.

    Medians and middles are shares of the vector's size. `with_level` keeps the spreads in the sensor's own unit.
    """
    length = np.sqrt(np.einsum("cws,cws->ws", frames, frames))
    size = np.sqrt(np.einsum("ws,ws->w", length, length) / length.shape[1]) + 1e-6
    unit = np.ones_like(size) if with_level else size
    signals = {"norm": length} | (dict(zip("xyz", frames, strict=True)) if with_axes else {})
    signals |= {f"{name}_change": np.diff(values) for name, values in signals.items()}

    columns = {}
    for name, values in signals.items():
        ordered = np.sort(values)
        last = ordered.shape[1] - 1
        median = (ordered[:, last // 2] + ordered[:, last - last // 2]) / 2
        columns[f"{name}_median"] = median / size
        for number, tail in enumerate(_TAILS):
            rank = round(tail * last)
            low, high = ordered[:, rank], ordered[:, last - rank]
            columns[f"{name}_middle_{number}"] = (low + high) / 2 / size
            columns[f"{name}_log_spread_{number}"] = np.log((high - low) / unit + _NOISE)
    return columns
