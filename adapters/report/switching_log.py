"""The switching log: every trip and operation of a run, with what it did to the load."""

from dataclasses import dataclass
from typing import Literal

from adapters.report.decoded_run import Story
from twin.narration import describe
from twin.record import events as ev
from twin.record.folds import fold_in
from twin.record.state import State

_ALARMS = (ev.ProtectionTripped, ev.SourceLost, ev.CommandRefused)
_OPERATIONS = (
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.SourceStarted,
    ev.SourceStopped,
    ev.SourceReturned,
    ev.LoadCurtailed,
)


@dataclass(frozen=True)
class SwitchingLogRow:
    t_h: float
    kind: Literal["operation", "alarm"]
    text: str
    change_kw: float
    served_kw: float


def switching_log(story: Story) -> list[SwitchingLogRow]:
    state = State(story.started)
    served_kw, entries = state.served_kw, []
    for t_h, event in story.events[1:]:
        fold_in(state, t_h, event)
        is_alarm = isinstance(event, _ALARMS) or (
            isinstance(event, ev.PlanChecked) and not event.passed
        )
        if is_alarm or isinstance(event, _OPERATIONS):
            before_kw, served_kw = served_kw, state.served_kw
            kind: Literal["operation", "alarm"] = "alarm" if is_alarm else "operation"
            text = describe(event, state).text.removesuffix(".")
            entries.append(SwitchingLogRow(t_h, kind, text, served_kw - before_kw, served_kw))
    return entries
