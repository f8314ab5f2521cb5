"""The report of one run."""

from adapters.report.crew_timeline import timeline_figure
from adapters.report.curve import curve_figure
from adapters.report.decoded_run import Story
from adapters.report.diagram import diagram_figure
from adapters.report.metric_names import metric_groups
from adapters.report.page import render
from adapters.report.switching_log import switching_log
from adapters.report.wording import checks_in_words, describe_case, headline
from twin.record import events as ev


def run_report(story: Story) -> str:
    """A run as one page."""
    worst = story.state_at(story.worst_h)
    checks = [check for _, check in story.of_type(ev.PlanChecked)]
    differences = [c.largest_difference_pu for c in checks if c.largest_difference_pu is not None]
    return render(
        "run.html",
        story=story,
        case=story.case,
        headline=headline(story),
        curve=curve_figure(story),
        worst=worst,
        diagram=diagram_figure(worst),
        timeline=timeline_figure(story),
        failures={failure.fault: failure for _, failure in story.of_type(ev.LineFailed)},
        repairs=story.of_type(ev.LineRepaired),
        log=switching_log(story),
        checks=checks_in_words(story),
        largest_difference_pu=max(differences, default=None),
        metric_groups=metric_groups(story.metrics),
        description=describe_case(story.case),
        changes=story.of_type(ev.SettingsChanged),
    )
