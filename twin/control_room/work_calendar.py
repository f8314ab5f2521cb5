"""When crews can work: not in high wind, and not between shifts. Times are in ticks."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from twin.case import Case
from twin.record.faults_and_crews import Crew
from twin.record.ticks import to_hours, to_ticks
from twin.settings import Shift


class WorkCalendar:
    def __init__(self, windy_h: Sequence[tuple[float, float]], shift: Shift | None) -> None:
        self.windy = [(to_ticks(start), to_ticks(end)) for start, end in windy_h]
        self._wind_ends = [end for _, end in self.windy]
        self._shift = (
            (to_ticks(shift.start_h), to_ticks(shift.on_h), to_ticks(shift.on_h + shift.off_h))
            if shift and shift.off_h
            else None
        )

    def next_stretch(self, tick: int) -> tuple[int, float]:
        """The first unbroken stretch of working time from `tick` on. Its end may be infinite."""
        while True:
            end: float = math.inf
            spell = bisect_right(self._wind_ends, tick)
            if spell < len(self.windy):
                if self.windy[spell][0] <= tick:
                    tick = self.windy[spell][1]
                    continue
                end = self.windy[spell][0]
            if self._shift is None:
                return tick, end
            first, on, cycle = self._shift
            into_cycle = (tick - first) % cycle
            if into_cycle < on:
                return tick, min(end, tick - into_cycle + on)
            tick += cycle - into_cycle

    def finish(self, start: int, work: int) -> int:
        """When `work` ticks of working time, begun at `start`, are done."""
        while work > 0:
            start, end = self.next_stretch(start)
            done = int(min(work, end - start))
            start, work = start + done, work - done
        return start

    def working_time(self, start: int, until: int) -> int:
        worked = 0
        while True:
            start, end = self.next_stretch(start)
            if start >= until:
                return worked
            done = int(min(until, end) - start)
            start, worked = start + done, worked + done

    def windy_time(self, start: int, until: int) -> int:
        return sum(max(0, min(until, end) - max(start, begin)) for begin, end in self.windy)


class WorkCalendars:
    """The calendar at each bus. Places with the same spells of wind share one."""

    def __init__(self, case: Case) -> None:
        numbers = {spells: n for n, spells in enumerate(dict.fromkeys(case.windy_spells))}
        self.each = [WorkCalendar(spells, case.crews.shift) for spells in numbers]
        self._of_cell = [numbers[spells] for spells in case.windy_spells]
        self._case = case

    def number(self, bus: str) -> int:
        """The position in `each` of the calendar at a bus."""
        if len(self.each) == 1 or (cells := self._case.wind_cells) is None:
            return 0
        return self._of_cell[int(cells.of_bus[self._case.network.bus_index[bus]])]

    def at(self, bus: str) -> WorkCalendar:
        return self.each[self.number(bus)]

    def worked_h(self, crew: Crew, t_h: float) -> float:
        """How much of its present stage a crew has done by an hour."""
        worked = self.at(crew.place).working_time(to_ticks(crew.since_h), to_ticks(t_h))
        return min(to_hours(worked), crew.hours)

    def stage_ends(self, crew: Crew) -> int:
        """When a crew's present stage is done, with the time that wind and rest take from it."""
        return self.at(crew.place).finish(to_ticks(crew.since_h), to_ticks(crew.hours))
