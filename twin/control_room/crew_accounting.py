"""The crew roster, and how the time of a repair is estimated and accounted for."""

import re
from typing import TypeVar

from twin.case import Case
from twin.control_room.travel import depot_of
from twin.random_streams import mean_h
from twin.record.events import CrewJoined
from twin.record.ticks import to_ticks
from twin.settings import Crews

_Time = TypeVar("_Time", int, float)


def roster(crews: Crews) -> dict[str, int]:
    """Each crew's name and when it arrives. C1 on are line crews, M1 mutual aid, V1 tree crews."""
    aid_h = [aid.at_h for aid in crews.mutual_aid for _ in range(aid.count)]
    own = {f"C{n}": 0 for n in range(1, crews.count + 1)}
    aid = {f"M{n}": to_ticks(at_h) for n, at_h in enumerate(aid_h, start=1)}
    return own | aid | {f"V{n}": 0 for n in range(1, crews.tree + 1)}


def signing_on(case: Case, name: str) -> CrewJoined:
    """A crew at its depot. The crews of each kind take the depots in turn."""
    crews = case.crews
    depots = crews.depots or (depot_of(case),)
    if not (found := re.fullmatch("([CMV])([1-9][0-9]*)", name)):
        return CrewJoined(name, depots[0])
    kind, turn = found[1], int(found[2]) - 1
    depot = depots[turn % len(depots)]
    for aid in crews.mutual_aid if kind == "M" else ():
        if 0 <= turn < aid.count:
            depot = aid.depot or depot
        turn -= aid.count
    return CrewJoined(name, depot, "tree" if kind == "V" and turn < crews.tree else "line")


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
