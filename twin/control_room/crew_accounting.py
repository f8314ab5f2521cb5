"""The crew roster, and how the time of a repair is estimated and accounted for."""

from typing import TypeVar

from twin.random_streams import mean_h
from twin.record.ticks import to_ticks
from twin.settings import Crews

_Time = TypeVar("_Time", int, float)


def roster(crews: Crews) -> dict[str, int]:
    """Each crew's name and when it arrives: the utility's own are C1 on, and mutual aid M1 on."""
    aid_h = [aid.at_h for aid in crews.mutual_aid for _ in range(aid.count)]
    own = {f"C{n}": 0 for n in range(1, crews.count + 1)}
    return own | {f"M{n}": to_ticks(at_h) for n, at_h in enumerate(aid_h, start=1)}


def usual_repair_h(crews: Crews) -> float:
    """The estimate for damage that no one has seen yet: a pole or a span, as likely as not."""
    return (mean_h(crews.pole_repair_h) + mean_h(crews.conductor_repair_h)) / 2 / crews.productivity


def split_delay(elapsed: _Time, worked: _Time, windy: _Time) -> tuple[_Time, _Time]:
    """Of the time from a failure to its repair: what was lost to wind, and to the queue.

    Work can be done in wind: in the real field, or before a branch lowered the crews' limit.
    """
    unworked = elapsed - min(worked, elapsed)
    waiting = min(windy, unworked)
    return waiting, unworked - waiting
