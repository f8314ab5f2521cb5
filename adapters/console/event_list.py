"""A run's events in words, indexed for the event list, an item's history and stepping."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, TypeAlias

import numpy as np

from twin.narration import Narration, describe
from twin.record import events as ev
from twin.record.folds import fold_events, fold_in
from twin.record.state import State

Kind: TypeAlias = Literal["line", "bus", "source", "crew", "fault"]
_HOUR = attrgetter("t_h")


@dataclass(frozen=True)
class Item:
    """Something that can be clicked."""

    kind: Kind
    id: str


@dataclass(frozen=True, slots=True)
class EventLine:
    t_h: float
    event: ev.Event
    told: Narration

    @property
    def item(self) -> Item | None:
        """What it is most about: equipment, or else a crew."""
        named = sorted(self.told.equipment, key=lambda each: each[0] == "crew")
        return _item(*named[0]) if named else None


class Journal:
    """One thread may add to it while others read."""

    def __init__(self) -> None:
        self.count = 0
        self.entries: list[EventLine] = []
        """All but the routine."""
        self.readings: list[EventLine] = []
        self.categories: dict[str, None] = {}
        self.plans: list[EventLine] = []
        """The switching plans that had steps."""
        self.checks: list[EventLine] = []
        self.wind: list[tuple[float, float, float]] = []
        """The hour, the sustained wind and the gust."""
        self._about: dict[Item, list[EventLine]] = defaultdict(list)
        self._supply: list[tuple[EventLine, bytes]] = []
        """Each event that changed who has power, with a bit for each bus that then had it."""
        self._state: State | None = None

    def add(self, t_h: float, event: ev.Event) -> None:
        before = self._state.configuration if self._state else None
        if self._state is None:
            self._state = fold_events([(t_h, event)])
        else:
            fold_in(self._state, t_h, event)
        entry = EventLine(t_h, event, describe(event, self._state))
        (self.readings if entry.told.routine else self.entries).append(entry)
        if self._state.configuration is not before:
            live = np.packbits(self._state.configuration.supply.live, bitorder="little").tobytes()
            if not self._supply or live != self._supply[-1][1]:
                self._supply.append((entry, live))
        match event:
            case ev.WindChanged(sustained_ms, gust_ms):
                self.wind.append((t_h, sustained_ms, gust_ms))
            case ev.SwitchingPlanned(steps=steps) if steps:
                self.plans.append(entry)
            case ev.PlanChecked():
                self.checks.append(entry)
        if not entry.told.routine:
            items = {_item(*each) for each in entry.told.equipment}
            if isinstance(fault := getattr(event, "fault", None), str):
                items.add(Item("fault", fault))
            for item in items:
                self._about[item].append(entry)
            if not event.hidden:
                self.categories[entry.told.category] = None
        self.count += 1

    def about(self, item: Item) -> list[EventLine]:
        return self._about.get(item, [])

    def supply_changes(self, bus: int, t_h: float) -> Iterator[tuple[EventLine, bool]]:
        """Newest first: each event that took a bus's power, or gave it back (True)."""
        supply, byte, bit = self._supply, bus // 8, 1 << bus % 8
        for at in reversed(range(1, bisect_right(supply, t_h, key=lambda each: each[0].t_h))):
            entry, live = supply[at]
            if (live[byte] ^ supply[at - 1][1][byte]) & bit:
                yield entry, bool(live[byte] & bit)

    def step(self, t_h: float, *, forward: bool) -> float | None:
        """The nearest other instant at which more than routine happened."""
        if forward:
            at = bisect_right(self.entries, t_h, key=_HOUR)
        else:
            at = bisect_left(self.entries, t_h, key=_HOUR) - 1
        return self.entries[at].t_h if 0 <= at < len(self.entries) else None


def backwards(entries: list[EventLine], t_h: float, *, truth: bool) -> Iterator[EventLine]:
    """Those up to an instant, newest first. Without `truth`, none that is hidden."""
    for at in reversed(range(bisect_right(entries, t_h, key=_HOUR))):
        if truth or not entries[at].event.hidden:
            yield entries[at]


def _item(kind: Kind | Literal["zone"], name: str) -> Item:
    return Item("bus" if kind == "zone" else kind, name)
