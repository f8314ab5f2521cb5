"""Drills for tests, played from rows such as `(2, "open A-B")`."""

from scenarios.drills.debrief import Debrief
from scenarios.drills.order_script import ScriptRow
from scenarios.drills.play import Play
from scenarios.drills.setup import Setup
from twin.record.drill_events import DrillBegan
from twin.record.events import RunStarted
from twin.record.orders_and_injects import Order


def setup_of(case, *injects, seed=1, **began):
    return Setup(RunStarted(case.name, seed, case, "drill"), DrillBegan(**began), injects)


def rows_of(*timed):
    return [ScriptRow(at_h, Order(*text.split(" ", 1))) for at_h, text in timed]


def played(setup, *timed):
    """The debrief of a drill in which these orders are given."""
    play = Play(setup)
    play.follow(rows_of(*timed))
    play.finish()
    return Debrief(play.events)


def hours_of(debrief, kind, **fields):
    return [
        round(t_h, 6)
        for t_h, event in debrief.events
        if isinstance(event, kind) and all(getattr(event, k) == v for k, v in fields.items())
    ]
