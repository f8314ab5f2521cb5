"""Sentences for the events of a live run."""

from twin.errors import listing
from twin.narration.sentence import Equipment, Narration, narrates
from twin.record import live_events as live
from twin.record.state import State

_TELEMETRY, _ADVICE = "telemetry", "advice"


@narrates(live.ReadingsTaken)
def _readings_taken(event: live.ReadingsTaken, state: State) -> Narration:
    names = list(dict.fromkeys(point.id or "wind" for point in event.points))
    text = f"Readings of {listing(names)}." if names else f"{event.readings:,} readings so far."
    return Narration(text, _TELEMETRY, routine=True)


@narrates(live.FeedChanged)
def _feed_changed(event: live.FeedChanged, state: State) -> Narration:
    # The alarm that comes with a stale feed is what people read.
    status = "no longer followed" if event.status == "dropped" else event.status
    return Narration(f"Feed {event.feed} is {status}.", _TELEMETRY, routine=True)


@narrates(live.LoadsScaled)
def _loads_scaled(event: live.LoadsScaled, state: State) -> Narration:
    meters = [*event.sources, *event.lines, *event.buses]
    return Narration(f"Loads scaled to the meters at {listing(meters)}.", _TELEMETRY, routine=True)


@narrates(live.AlarmRaised)
def _alarm_raised(event: live.AlarmRaised, state: State) -> Narration:
    return Narration(f"{event.text}.", "alarms", True)


@narrates(live.AlarmCleared)
def _alarm_cleared(event: live.AlarmCleared, state: State) -> Narration:
    return Narration(f"Alarm cleared: {event.text}.", "alarms")


@narrates(live.TripSeen)
def _trip_seen(event: live.TripSeen, state: State) -> Narration:
    text = f"{event.line or event.source} opened while energised (trip {event.trip})."
    return Narration(text, "protection", routine=True)


@narrates(live.TripAssessed)
def _trip_assessed(event: live.TripAssessed, state: State) -> Narration:
    if event.fault is None:
        return Narration(
            f"Trip {event.trip} needs no further fault location.", "protection", routine=True
        )
    sign = f"indicators set on {listing(event.indicators)}" if event.indicators else "no indicator"
    places = [f"in zone {listing(event.zones)}"] * bool(event.zones)
    places += [f"on {listing(event.lines)}"] * bool(event.lines)
    about: list[Equipment] = [("zone", zone) for zone in event.zones]
    about += [("line", line) for line in event.lines]
    text = f"{event.fault} is suspected {' or '.join(places)}: {sign}."
    return Narration(text, "protection", True, tuple(about))


@narrates(live.TripClosed)
def _trip_closed(event: live.TripClosed, state: State) -> Narration:
    return Narration(f"Trip {event.trip} is resolved.", "protection", routine=True)


@narrates(live.DamageConfirmed)
def _damage_confirmed(event: live.DamageConfirmed, state: State) -> Narration:
    text = f"Fault {event.fault} is confirmed on {event.line}."
    return Narration(text, "storm", True, (("line", event.line),), routine=not event.located)


@narrates(live.FaultWithdrawn)
def _fault_withdrawn(event: live.FaultWithdrawn, state: State) -> Narration:
    return Narration(f"Fault {event.fault} is withdrawn: {event.reason}.", "protection")


@narrates(live.CrewReported)
def _crew_reported(event: live.CrewReported, state: State) -> Narration:
    text = f"Crew {event.crew} reports: {event.status.replace('_', ' ')}."
    return Narration(text, "crews", False, (("crew", event.crew),))


@narrates(live.EntryMade)
def _entry_made(event: live.EntryMade, state: State) -> Narration:
    about: tuple[Equipment, ...] = (("line", event.switch),) if event.switch else ()
    return Narration(f"{_who(event.by)} entered: {event.text}.", "entries", False, about)


@narrates(live.LiveAdvice)
def _advice(event: live.LiveAdvice, state: State) -> Narration:
    parts = [listing([str(step) for step in event.steps])] if event.steps else []
    parts += [f"send {job.crew} to {job.fault or listing(job.switches)}" for job in event.jobs[:3]]
    about: tuple[Equipment, ...] = tuple(("line", step.line) for step in event.steps if step.line)
    text = f"Advice {event.number}: {'; '.join(parts) or 'nothing to do'}."
    return Narration(text, _ADVICE, False, about, routine=not parts)


@narrates(live.AdviceWithdrawn)
def _advice_withdrawn(event: live.AdviceWithdrawn, state: State) -> Narration:
    # Only one that somebody meant to carry out is worth a line of its own.
    answer = state.answer
    was_accepted = answer is not None and answer.number == event.number and answer.accepted
    text = f"Advice {event.number} is withdrawn: {event.reason}."
    return Narration(text, _ADVICE, routine=not was_accepted)


@narrates(live.AdviceWithheld)
def _advice_withheld(event: live.AdviceWithheld, state: State) -> Narration:
    return Narration(event.reason, _ADVICE, True)


@narrates(live.AdviceAnswered)
def _advice_answered(event: live.AdviceAnswered, state: State) -> Narration:
    answer = "accepted" if event.accepted else "declined"
    note = f": {event.note.removesuffix('.')}" if event.note else ""
    return Narration(f"{_who(event.by)} {answer} advice {event.number}{note}.", _ADVICE)


@narrates(live.RestorationEstimated)
def _restoration_estimated(event: live.RestorationEstimated, state: State) -> Narration:
    text = f"Outages with a new ETR: {len(event.outages):,}."
    return Narration(text, _ADVICE, routine=True)


def _who(name: str | None) -> str:
    return name or "The operator"
