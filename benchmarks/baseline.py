"""A runner as one would first write it, and as the original is built: pandas, a loop over windows, and eager torch.

python -m benchmarks.baseline DATA_DIR ARTIFACTS OUT_XLSX
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from train.fitting.mstcn import MSTCN2
from wearseg.network.shapes import read_sizes

CHANNELS = ["ACC_X", "ACC_Y", "ACC_Z", "GYRO_X", "GYRO_Y", "GYRO_Z"]


def window_features(time_ms: np.ndarray, x: np.ndarray) -> list[float]:
    """The 58 features of one window shaped (samples, 6), as their definition reads."""
    statistics = [x.mean(axis=0), x.std(axis=0), x.min(axis=0), x.max(axis=0), *np.percentile(x, [25, 75], axis=0)]
    norms = np.linalg.norm(x[:, :3], axis=1), np.linalg.norm(x[:, 3:], axis=1)
    row = [*np.transpose(statistics).ravel(), *(v for norm in norms for v in (norm.mean(), norm.std(), norm.max()))]
    hz = np.fft.rfftfreq(len(x), np.median(np.diff(time_ms)) / 1000)[1:]
    for norm in norms:
        power = np.abs(np.fft.rfft(norm)[1:]) ** 2
        share = power / max(power.sum(), 1e-12)
        row += [share[(hz >= low) & (hz < high)].sum() for low, high in ((0.5, 3), (3, 6), (6, 10), (10, 20))]
        row += [hz[power.argmax()], share.max(), -(share * np.log(share + 1e-12)).sum(), power.sum()]
    return row


def session_features(time_ms: np.ndarray, x: np.ndarray, starts: range) -> dict[int, list[float]]:
    """Features by window start."""
    windows = {start: slice(*np.searchsorted(time_ms, [start, start + 2560])) for start in starts}
    return {start: window_features(time_ms[w], x[w]) for start, w in windows.items() if w.stop - w.start >= 30}


def load_model(path: Path) -> MSTCN2:
    state = torch.load(path)
    model = MSTCN2(*read_sizes({key: tensor.numpy() for key, tensor in state.items()}, path))
    model.load_state_dict(state)
    return model.eval()


def main(data_dir: Path, artifacts: Path, out: Path) -> None:
    """Each file is taken as one session, and decoded by smoothing and argmax: both flatter the baseline's time."""
    classes = [line.split(maxsplit=1)[1] for line in (artifacts / "mapping.txt").read_text("utf-8").splitlines()]
    models = [load_model(path) for path in sorted(artifacts.glob("models/*.model"))]
    rows = []
    for path in sorted(data_dir.glob("*.txt")):
        table = pd.read_csv(path, sep="\t", usecols=["ACC_TIME", *CHANNELS]).sort_values("ACC_TIME", kind="stable")
        time_ms = table["ACC_TIME"].to_numpy()
        windows = session_features(time_ms, table[CHANNELS].to_numpy(float), range(time_ms[0], time_ms[-1], 640))
        x, starts = np.array(list(windows.values())), list(windows)
        inputs = torch.tensor(
            np.clip((x - x.mean(axis=0)) / (x.std(axis=0) + 1e-6), -10, 10).T[None], dtype=torch.float32
        )
        with torch.no_grad():
            probabilities = torch.stack([model(inputs)[-1, 0] for model in models]).mean(dim=0).softmax(dim=0)
        labels = pd.DataFrame(probabilities.T.numpy()).rolling(9, 1, center=True).mean().idxmax(axis=1)
        for _, run in labels.groupby((labels != labels.shift()).cumsum()):
            if run.iloc[0]:
                rows.append((path.stem, classes[run.iloc[0]], starts[run.index[0]], starts[run.index[-1]] + 2560))
    pd.DataFrame(rows, columns=["user_id", "category", "start", "end"]).to_excel(out, index=False)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
