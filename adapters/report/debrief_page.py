"""The debrief of a drill."""

from markupsafe import Markup

from adapters.report import figures
from adapters.report.curve import shade_stand_down
from adapters.report.fan import share_axis
from adapters.report.page import render
from adapters.report.wording import Fact, number
from scenarios.drills.debrief import Debrief, Decision
from scenarios.drills.score import HINT_COSTS, UNSAFE_ORDER_COSTS, weighted_curve
from scenarios.drills.setup import TRAINEE, injects_in
from twin.errors import counted, listing
from twin.narration.drill_events import inject_in_words
from twin.record.drill_events import OrderGiven
from twin.settings import CRITICAL_WEIGHT


def debrief_report(run: str, debrief: Debrief, *, in_console: bool = False) -> str:
    """One page. In the console it links to the replay and the home page."""
    started = debrief.setup.started
    injects = sorted(injects_in(debrief.events), key=lambda inject: inject.at_h)
    return render(
        "debrief.html",
        run=run,
        started=started,
        trainee=started.labels.get(TRAINEE),
        debrief=debrief,
        facts=score_facts(debrief),
        curves=_curves(debrief),
        decisions=[
            (n, _hours(d), f"{d.points:.1f}", _listed(d.ordered), _listed(d.twin_orders))
            for n, d in enumerate(debrief.costliest, start=1)
        ],
        injects=[(f"{i.at_h:.2f}", inject_in_words(i)) for i in injects],
        orders=[
            (event.number, f"{t_h:.2f}", str(event.order))
            for t_h, event in debrief.events
            if isinstance(event, OrderGiven)
        ],
        weight=CRITICAL_WEIGHT,
        unsafe_costs=UNSAFE_ORDER_COSTS,
        hint_costs=HINT_COSTS,
        in_console=in_console,
    )


def score_facts(debrief: Debrief) -> list[Fact]:
    scored = debrief.scored
    lost = UNSAFE_ORDER_COSTS * scored.unsafe_orders + HINT_COSTS * scored.hints
    why = f"for {counted(scored.unsafe_orders, 'unsafe order')}, {counted(scored.hints, 'hint')}"
    return [
        Fact("Score", f"{scored.score:g}", "of 100"),
        Fact("Your loss", number(scored.loss_kwh), f"weighted kWh, to hour {scored.window_h:g}"),
        Fact("The twin's loss", number(scored.twin_loss_kwh), "weighted kWh"),
        Fact("Doing nothing", number(scored.idle_loss_kwh), "weighted kWh"),
        Fact("Penalties", f"{lost:g}", why if lost else "no unsafe order, no hint"),
    ]


def decision_in_words(decision: Decision) -> str:
    return (
        f"Hours {_hours(decision)}, {decision.points:.1f} points. "
        f"Ordered: {_listed(decision.ordered)}. The twin: {_listed(decision.twin_orders)}."
    )


def _hours(decision: Decision) -> str:
    return f"{decision.from_h:.2f} to {decision.to_h:.2f}"


def _listed(orders: tuple[str, ...]) -> str:
    return listing(orders) or "nothing"


def _curves(debrief: Debrief) -> Markup:
    window_h, yardstick, case = debrief.scored.window_h, debrief.yardstick, debrief.state.case
    with figures.canvas(3.6) as figure:
        axes = figure.subplots()
        for state, label, colour, width, dashes in (
            (debrief.state, "You", figures.BLUE, 2.4, "solid"),
            (yardstick.twin, "The twin", figures.AMBER, 1.4, "solid"),
            (yardstick.idle, "Doing nothing", figures.MUTED, 1.0, "dashed"),
        ):
            curve = weighted_curve(state, window_h)
            shares = [100 * kw / curve.full if curve.full else 100.0 for kw in curve.level]
            t_h, shares = [*curve.t_h, window_h], [*shares, shares[-1]]
            axes.step(t_h, shares, where="post", color=colour, lw=width, ls=dashes, label=label)
            if state is debrief.state:
                axes.fill_between(t_h, shares, 100, step="post", color=colour, alpha=0.1, lw=0)
        shade_stand_down(axes, case.stand_downs_h)
        for rank, decision in enumerate(debrief.costliest, start=1):
            from_h, to_h = decision.from_h, decision.to_h
            axes.plot([from_h, to_h], [104, 104], color=figures.RED, marker="|", lw=1)
            axes.text((from_h + to_h) / 2, 106, str(rank), color=figures.RED, ha="center")
        share_axis(axes, "Weighted load served", top=113)
        figures.legend_above(axes)
        figures.hours_axis(axes, window_h)
        return figures.inline_svg(
            figure, "The load served under your orders, the twin's, and no orders"
        )
