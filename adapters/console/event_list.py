"""A run's events in words, indexed for the event list, an item's history and stepping."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, TypeAlias

from twin.arrays import Flags, Ints
from twin.grid.flat_tables import NONE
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


@dataclass(frozen=True, slots=True)
class _SupplyChange:
    t_h: float
    entry: EventLine
    buses: Ints
    is_live: Flags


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
        self._checks: dict[int, EventLine] = {}
        """By the identity of the plan."""
        self.wind: list[tuple[float, float, float]] = []
        """The hour, the sustained wind and the gust."""
        self._about: dict[Item, list[EventLine]] = defaultdict(list)
        self._supply: dict[int, list[_SupplyChange]] = defaultdict(list)
        """By feeder."""
        self._state: State | None = None

    def add(self, t_h: float, event: ev.Event) -> None:
        if self._state is None:
            self._state = fold_events([(t_h, event)])
        topology = self._state.topology
        earlier = len(topology.unmarked)
        if self.count:
            fold_in(self._state, t_h, event)
        entry = EventLine(t_h, event, describe(event, self._state))
        (self.readings if entry.told.routine else self.entries).append(entry)
        for buses in () if isinstance(event, ev.LoadCurtailed) else topology.unmarked[earlier:]:
            change = _SupplyChange(t_h, entry, buses, topology.fed_by[buses] != NONE)
            for feeder in set(self._state.feeders.of_bus[buses].tolist()):
                self._supply[feeder].append(change)
        match event:
            case ev.WindChanged(sustained_ms, gust_ms):
                self.wind.append((t_h, sustained_ms, gust_ms))
            case ev.SwitchingPlanned(steps=steps) if steps:
                self.plans.append(entry)
            case ev.PlanChecked() if self.plans:
                self._checks[id(self.plans[-1])] = entry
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
        changes = self._supply.get(int(self._state.feeders.of_bus[bus]), []) if self._state else []
        for change in reversed(changes[: bisect_right(changes, t_h, key=_HOUR)]):
            for is_live in change.is_live[change.buses == bus].tolist():
                yield change.entry, is_live

    def check_of(self, plan: EventLine) -> EventLine | None:
        """The second solver's verdict on one of `plans`."""
        return self._checks.get(id(plan))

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
