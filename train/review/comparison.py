"""The tuned settings beside those that an original package came with, on the same people."""

from typing import Any

import numpy as np

from wearseg.report.voice import Voice
from wearseg.scoring import bootstrap_draws

from .estimate import Estimate
from .run import Run


def describe_comparison(run: Run, t: Voice) -> str:
    """Both scores and the gain. It is empty unless the run tunes an original package."""
    old, new = run.package_estimate, run.estimate
    if not old:
        return ""
    before = t(
        f"With the package's old settings, mean-user F1 is {old.f1:.4f} ({_errors(old, t)}).",
        f"用原包的旧参数，用户平均 F1 为 {old.f1:.4f}（{_errors(old, t)}）。",
    )
    if not new:
        return before
    low, high = _gain_interval(old, new)
    after = t(
        f"With the new settings, cross-validated, it is {new.f1:.4f} ({_errors(new, t)})."
        f" The gain is {new.f1 - old.f1:+.4f} (95 % interval {low:+.3f} to {high:+.3f}).",
        f"用新参数（交叉验证）为 {new.f1:.4f}（{_errors(new, t)}），"
        f"变化为 {new.f1 - old.f1:+.4f}（95% 置信区间 {low:+.3f} 至 {high:+.3f}）。",
    )
    return t.sentences(before, after)


def about_no_gain(run: Run, t: Voice) -> str:
    """Empty unless the package's own settings score higher, or the new ones have no score."""
    old, new = run.package_estimate, run.estimate
    if not old or (new and new.f1 >= old.f1):
        return ""
    if not new:
        return t(
            "The new settings could not be compared with the old ones. Keep the package, or name more unseen people.",
            "新参数无法与旧参数比较。请继续使用原包，或指定更多未参与训练的用户。",
        )
    return t(
        "The package's old settings score higher. Keep the package, unless they were tuned on these same people.",
        "原包的旧参数得分更高。除非旧参数正是在这些用户上调出的，否则请继续使用原包。",
    )


def comparison_keys(run: Run) -> dict[str, Any]:
    """What `holdout_score.json` gains."""
    return {"package_mean_user_f1": run.package_estimate.f1} if run.package_estimate else {}


def _errors(estimate: Estimate, t: Voice) -> str:
    counts = estimate.score.per_user.values()
    false_alarms, misses = sum(count.fp for count in counts), sum(count.fn for count in counts)
    return t(f"false alarms: {false_alarms}, misses: {misses}", f"误报 {false_alarms} 段，漏报 {misses} 段")


def _gain_interval(old: Estimate, new: Estimate) -> tuple[float, float]:
    """A paired bootstrap over people."""
    gains = np.array([f1 - old.per_person[person] for person, f1 in new.per_person.items()])
    low, high = np.percentile(gains[bootstrap_draws(len(gains))].mean(axis=1), [2.5, 97.5])
    return float(low), float(high)
