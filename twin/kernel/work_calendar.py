"""When crews can work: not in high wind, and not between shifts. Times are in ticks."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from twin.record.ticks import to_ticks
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
