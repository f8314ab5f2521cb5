"""Where each crew's hours went."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from twin.control_room.work_calendar import WorkCalendar, WorkCalendars
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Trade
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks

_CHANGES_FOR_ALL = (ev.CrewsStoodDown, ev.CrewsResumed, ev.SettingsChanged)


@dataclass(frozen=True)
class CrewHours:
    """A crew's time from the first fault, or from when it signed on, to the end. It adds up."""

    crew: str
    repairs: int
    repair_h: float = 0.0
    switching_h: float = 0.0
    travel_h: float = 0.0
    response_h: float = 0.0
    wind_h: float = 0.0
    rest_h: float = 0.0
    idle_h: float = 0.0
    clearing_h: float = 0.0
    isolating_h: float = 0.0
    fusing_h: float = 0.0
    trade: Trade = "line"
    sites_cleared: int = 0


def has_local_wind(events: Sequence[tuple[float, ev.Event]]) -> bool:
    """Whether each crew of a run stood down for the wind at its own place.

    One wind holds for all in a live run, and in the first release. That release's plans name no
    feeders, and its stand-downs are those of the network's centre.
    """
    started = events[0][1]
    if not isinstance(started, ev.RunStarted) or started.mode == "live":
        return False
    calendars, turns = WorkCalendars(started.case).each, []
    if len(calendars) == 1:
        return True
    for t_h, event in events:
        if isinstance(event, ev.SwitchingPlanned) and len(started.case.feeders) > 1:
            return bool(event.feeders)
        if isinstance(event, ev.SettingsChanged):
            break
        if isinstance(event, ev.CrewsStoodDown | ev.CrewsResumed):
            turns.append(to_ticks(t_h))

    def is_windy(tick: int) -> bool:
        return any(calendar.windy_time(tick, tick + 1) for calendar in calendars)

    return all(is_windy(tick - 1) != is_windy(tick) for tick in turns)


class TimeSheet:
    """Books each crew's time. Show it each event just before that is folded into the state."""

    def __init__(self, state: State, *, local_wind: bool) -> None:
        self._state, self._local_wind = state, local_wind
        self._ticks: dict[str, Counter[str]] = {}
        self._booked_to: dict[str, int] = {}
        self._worked: dict[str, tuple[tuple[str, float], int]] = {}
        """For each crew, its latest stage and the ticks that are booked to that."""
        self._trades: dict[str, Trade] = {}
        self._cleared: Counter[str] = Counter()
        self._case, self._calendars = state.case, WorkCalendars(state.case)

    def before(self, t_h: float, event: ev.Event) -> None:
        state = self._state
        if isinstance(event, ev.LineRepaired):
            self._book(state.faults[event.fault].crew or "", to_ticks(t_h))
        elif name := getattr(event, "crew", None):
            self._book(name, to_ticks(t_h))
            self._cleared[name] += isinstance(event, ev.SiteCleared)
        elif isinstance(event, _CHANGES_FOR_ALL) or (
            isinstance(event, ev.FaultReported) and not state.faults_reported
        ):
            for name in state.crews:
                self._book(name, to_ticks(t_h))
        elif isinstance(event, ev.SwitchingPlanned) and event.feeders and not self._local_wind:
            # A run of the first release that was resumed or branched goes on with local wind.
            for name in state.crews:
                self._book(name, to_ticks(t_h))
            self._local_wind = state.started.mode != "live"

    def closed(self, end_h: float) -> tuple[CrewHours, ...]:
        for name in self._state.crews:
            self._book(name, to_ticks(end_h))
        repairs = Counter(repair.crew for _, repair in self._state.history.repairs)
        return tuple(
            CrewHours(
                name,
                repairs[name],
                trade=self._trades[name],
                sites_cleared=self._cleared[name],
                **{f"{use}_h": to_hours(n) for use, n in self._ticks[name].items()},
            )
            for name in sorted(self._ticks, key=lambda name: (name[0], len(name), name))
        )

    def _book(self, name: str, now: int) -> None:
        state = self._state
        since, self._booked_to[name] = self._booked_to.get(name, now), now
        if (crew := state.crews.get(name)) is None or not state.faults_reported:
            return
        if name not in self._ticks:
            self._ticks[name], self._trades[name] = Counter(), crew.trade
        on_shift = WorkCalendar((), state.case.crews.shift).working_time(since, now)
        calm = self._calm(crew, since, now) if state.stood_down else on_shift
        if crew.stage != "idle" and self._local_wind:
            stage, worked = self._worked.get(name, (None, 0))
            worked *= stage == (crew.stage, crew.since_h)
            if state.stood_down:
                calm = max(min(calm, to_ticks(crew.hours) - worked), 0)
            self._worked[name] = (crew.stage, crew.since_h), worked + calm
        ticks = self._ticks[name]
        ticks["rest"] += now - since - on_shift
        ticks["wind"] += on_shift - calm
        ticks[crew.stage] += calm

    def _calm(self, crew: Crew, since: int, now: int) -> int:
        """The time that a crew could work while the wind was too strong somewhere."""
        if not self._local_wind:
            return 0
        if self._case is not self._state.case:
            self._case, self._calendars = self._state.case, WorkCalendars(self._state.case)
        if len(self._calendars.each) == 1:
            return 0
        return self._calendars.at(crew.place).working_time(since, now)
