"""The life of an advice: it is asked for, given, answered, and withdrawn as the state moves on."""

from dataclasses import dataclass, replace

from twin.control_room.field_reports import Emit
from twin.errors import StormtwinError
from twin.record import live_events as live
from twin.record.state import State

_LONGEST_NOTE = 500


@dataclass(frozen=True)
class AdviceRequest:
    """A state to advise on. It is the asker's own copy, so the answer may take its time."""

    state: State
    t_h: float
    warnings: tuple[str, ...]
    revision: int


class AdviceLifecycle:
    """`revision` counts the changes that make an advice void. A change of load is not one."""

    def __init__(self, state: State, emit: Emit) -> None:
        self._state, self._emit = state, emit
        self.revision = 0
        self.is_wanted = True
        self._grounds: dict[str, object] | None = None
        self._warnings: tuple[str, ...] = ()

    def review(self, warnings: tuple[str, ...]) -> None:
        """Withdraw the advice if what it rests on has changed."""
        before, self._grounds, self._warnings = (
            self._grounds,
            _grounds(self._state, warnings),
            warnings,
        )
        if before and (moved := [why for why, now in self._grounds.items() if before[why] != now]):
            self.withdraw(moved[0])
            self.revision += 1
            self.is_wanted = True

    def look_again(self) -> None:
        """Have the advice worked out anew. It is replaced only if it comes out otherwise."""
        self.is_wanted = True

    def question(self, t_h: float) -> AdviceRequest:
        return AdviceRequest(self._state.copy(), t_h, self._warnings, self.revision)

    def give(self, question: AdviceRequest, advice: live.LiveAdvice | live.AdviceWithheld) -> None:
        """Publish the answer to a question, unless the state has moved on since."""
        state = self._state
        if question.revision != self.revision:
            return
        if isinstance(advice, live.AdviceWithheld):
            self.withdraw("the loads have changed")
            if advice != state.withheld:
                self._emit(advice)
            return
        if state.standing and _gist(state.standing) == _gist(advice):
            return
        is_calm = self._state.is_restored and not (advice.steps or self._state.tags)
        if state.advice or state.withheld or not is_calm:
            self.withdraw("a newer advice replaces it")
            self._emit(replace(advice, number=state.advice.number + 1 if state.advice else 1))

    def estimate(self, question: AdviceRequest, estimated: live.RestorationEstimated) -> None:
        is_news = estimated.outages != self._state.outages
        if question.revision == self.revision and is_news:
            self._emit(estimated)

    def withdraw(self, reason: str) -> None:
        if advice := self._state.standing:
            self._emit(live.AdviceWithdrawn(advice.number, reason))

    def answer(self, number: int, accepted: bool, by: str | None, note: str = "") -> None:
        """Record an operator's answer to the advice that they were shown."""
        state = self._state
        if state.standing is None or state.standing.number != number:
            raise StormtwinError(f"Advice {number} no longer stands. Read the present one.")
        if state.answer is not None:
            raise StormtwinError(f"Advice {number} has been answered already.")
        if len(note := " ".join(note.split())) > _LONGEST_NOTE:
            raise StormtwinError(f"The note is too long. Keep it to {_LONGEST_NOTE} characters.")
        self._emit(live.AdviceAnswered(number, accepted, by, note))


def _grounds(state: State, warnings: tuple[str, ...]) -> dict[str, object]:
    """All that an advice rests on but the loads, by the reason that a change in it gives."""
    return {
        "the switches have moved": state.configuration.key,
        "the damage has changed": (
            [(fault.id, fault.line) for fault in state.faults.values()],
            state.suspected_zones,
            state.suspected_lines,
        ),
        "a source was lost or has returned": (
            state.available.tobytes(),
            [source for source in state.reserves if not state.stored_kwh(source, state.t_h)],
        ),
        "a tag was placed or lifted": frozenset(state.tags),
        "the crews have moved": (
            [(crew.id, crew.stage, crew.fault) for crew in state.crews.values()],
            dict(state.duties),
        ),
        "the wind has crossed the crews' limit": state.stood_down,
        "the doubts about the telemetry have changed": warnings,
    }


def _gist(advice: live.LiveAdvice) -> object:
    return advice.steps, advice.closed_switches, advice.jobs, advice.rests_on
