"""What a run leaves beside its weights: the estimate, the doubtful labels and the report."""

from wearseg.report.page import Html, tag
from wearseg.report.voice import ENGLISH
from wearseg.support.console import say, warn
from wearseg.support.files import write_json

from .cautions import about_few_people, about_near_zero, about_shortening, about_untaught_classes
from .comparison import about_no_gain, comparison_keys, describe_comparison
from .doubts import find_doubts, write_review
from .report import REPORT, write_report
from .run import Run
from .timelines import doubt_section, timeline_section
from .validation import self_validation


def review_run(run: Run) -> None:
    """Print the estimate, and write `holdout_score.json`, `review.csv` and `report.html`."""
    out, t = run.options.out, run.voice
    if run.estimate:
        untaught = about_untaught_classes(run, ENGLISH)
        cautions = [text for text in (about_near_zero(run, ENGLISH), untaught, about_no_gain(run, ENGLISH)) if text]
        write_json(out / "holdout_score.json", run.estimate.as_dict() | comparison_keys(run) | {"cautions": cautions})
        say(ENGLISH.sentences(run.estimate.describe(), about_few_people(len(run.estimate.per_person), ENGLISH)))
        if untaught:
            warn(f"warning: {untaught}")
    if comparison := describe_comparison(run, ENGLISH):
        say(comparison)
    doubts = find_doubts(run.held_out, run.meta.classes, run.config, t)
    if run.held_out:
        links = {user: f"{REPORT}#{anchor}" for user, anchor in run.anchors.items()}
        review = write_review(out / "review.csv", doubts, links, t)
        say(f"labels worth a second look: {len(doubts)}, in {review}")
    sections = [*_headline(run), *self_validation(run), *doubt_section(run, doubts), *timeline_section(run, doubts)]
    write_report(out, run.meta.classes, run.held_out, run.config, None, sections, t)


def _headline(run: Run) -> list[Html]:
    """The estimate, under whatever speaks against trusting it."""
    t = run.voice
    cautions = [
        about_shortening(run.meta, t),
        about_near_zero(run, t),
        about_untaught_classes(run, t),
        about_no_gain(run, t),
    ]
    body = [tag("p", text, class_="caution") for text in cautions if text]
    if run.estimate:
        body.append(tag("p", run.estimate.describe(t)))
    if comparison := describe_comparison(run, t):
        body.append(tag("p", comparison))
    return body
