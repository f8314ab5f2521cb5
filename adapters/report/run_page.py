"""The report of one run."""

from adapters.report import territory_tables as tables
from adapters.report.crew_hours import CrewSection
from adapters.report.crew_timeline import backlog_figure, timeline_figure
from adapters.report.curve import curve_figure
from adapters.report.decoded_run import Story
from adapters.report.diagram import diagram_figure
from adapters.report.metric_names import metric_groups
from adapters.report.page import render
from adapters.report.switching_log import switching_log
from adapters.report.territory_map import is_territory
from adapters.report.wording import TextTable, checks_in_words, describe_case, headline, number
from twin.metrics.review import critical_outages
from twin.record import events as ev


def run_report(story: Story) -> str:
    """A run as one page: line by line on a few feeders, and in totals on many."""
    checks = [check for _, check in story.of_type(ev.PlanChecked)]
    differences = [c.largest_difference_pu for c in checks if c.largest_difference_pu is not None]
    is_large = is_territory(story.case)
    return render(
        "territory_run.html" if is_large else "run.html",
        story=story,
        case=story.case,
        headline=headline(story),
        curve=curve_figure(story),
        checks=checks_in_words(story),
        largest_difference_pu=max(differences, default=None),
        metric_groups=metric_groups(story.metrics),
        description=describe_case(story.case),
        changes=story.of_type(ev.SettingsChanged),
        **(_in_totals(story) if is_large else _line_by_line(story)),
    )


def _line_by_line(story: Story) -> dict[str, object]:
    worst = story.state_at(story.worst_h)
    return {
        "worst": worst,
        "sources_down": int((~worst.available).sum()),
        "diagram": diagram_figure(worst),
        "timeline": timeline_figure(story),
        "failures": {failure.fault: failure for _, failure in story.of_type(ev.LineFailed)},
        "repairs": story.of_type(ev.LineRepaired),
        "log": switching_log(story),
    }


def _in_totals(story: Story) -> dict[str, object]:
    critical = critical_outages(story.walk)
    failed = [[number(t_h, 2), check.problem or ""] for t_h, check in story.failed_checks]
    return {
        "map": tables.outage_map(story, critical),
        "substations": tables.substations(story),
        "feeders": tables.worst_feeders(story),
        "critical_loads": critical,
        "critical": tables.critical_loads(critical),
        "lost_sources": tables.lost_sources(story),
        "backlog": backlog_figure(story),
        "repair_times": tables.repair_times(story),
        "switching_counts": tables.switching_counts(story),
        "failed_checks": TextTable(["Hour", "Why the plan failed its check"], failed),
        "crews": CrewSection.of(story.walk.crews),
    }
