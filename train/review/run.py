"""What the review knows of a finished run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from wearseg.artifacts import Meta
from wearseg.decoding import DecodeConfig, decode
from wearseg.report.voice import Voice
from wearseg.scoring import score
from wearseg.segments import Segment

from ..data.survey import Cohort
from ..options import Options
from ..plan import Plan
from ..tuning.held_out import HeldOut
from .estimate import Estimate


@dataclass(frozen=True)
class Run:
    """`found` holds each file's segments from a network and settings that never saw its person. It may be empty.

    `package_config` has the settings of the original package that this run tunes.
    """

    options: Options
    plan: Plan
    meta: Meta
    cohort: Cohort
    held_out: Sequence[HeldOut]
    config: DecodeConfig
    found: Mapping[str, list[Segment]]
    package_config: DecodeConfig | None = None

    @property
    def voice(self) -> Voice:
        return Voice(self.options.language, self.options.time_zone)

    @cached_property
    def estimate(self) -> Estimate | None:
        """None unless two held-out people have bouts: each is decoded with settings that others have tuned."""
        if not self.found or self.count_people([file.user for file in self.held_out if file.truth]) < 2:
            return None
        return Estimate(score(self.found, {file.user: file.truth for file in self.held_out}), self.plan.groups)

    @cached_property
    def package_estimate(self) -> Estimate | None:
        """The score of the same files under the original package's settings."""
        if not (config := self.package_config):
            return None
        found = {
            file.user: decode(file.logits.probabilities(config), file.windows, self.meta.classes, config)
            for file in self.held_out
        }
        return Estimate(score(found, {file.user: file.truth for file in self.held_out}), self.plan.groups)

    @cached_property
    def worst_first(self) -> list[HeldOut]:
        """The held-out files, by their F1 where there is an estimate."""
        if not self.estimate:
            return list(self.held_out)
        per_file = self.estimate.score.per_user
        return sorted(self.held_out, key=lambda file: per_file[file.user].f1)

    @cached_property
    def anchors(self) -> dict[str, str]:
        """The id of each file's timeline in the report. A number is safe in a link, whatever the file's name."""
        return {file.user: f"file-{number}" for number, file in enumerate(self.held_out, 1)}

    def count_people(self, users: Sequence[str]) -> int:
        return len({self.plan.groups.get(user, user) for user in users})
