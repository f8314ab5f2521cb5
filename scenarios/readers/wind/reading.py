"""Read the wind that a scenario's `wind` key describes. This is the package's entry point."""

import os
from pathlib import Path

from scenarios.readers.text import read_text
from scenarios.readers.wind.passage import wind_of_passage
from scenarios.readers.wind.plain import read_plain
from scenarios.readers.wind.series import wind_of_observations
from scenarios.readers.wind.spec import WindReading, WindSpec
from scenarios.readers.wind.stations import station_reader
from scenarios.readers.wind.tracks import read_track, track_reader
from scenarios.readers.wind.units import SHOWN_AS
from twin.errors import InputError
from twin.hazard.wind import CALM, TIMELESS_START, Wind


def read_wind(spec: WindSpec, folder: Path, centre: tuple[float, float] | None) -> WindReading:
    """The wind at a network whose `centre` is a (latitude, longitude), if it has one.

    Paths are relative to `folder`. Raises `InputError` with all that is wrong in a file.
    """
    if spec.file is not None:
        return _read_file(spec, folder / os.path.expanduser(spec.file))  # noqa: PTH111
    if spec.track is not None:
        track, notes = read_track(spec, folder)
        if centre is None:
            raise InputError(
                "wind.track: the network has no place on the map. Add location: {lat: ..., "
                "lon: ...} to the scenario, or give every bus a lat and a lon."
            )
        return wind_of_passage(track, centre, spec, notes)
    start = spec.moment("start")
    if spec.gumbel is not None:
        wind = Wind.from_gumbel(spec.gumbel, start or TIMELESS_START, spec.gust_factor)
        shape = (
            f"Each seed draws its own peak gust. The wind rises to it and falls again in "
            f"{spec.gumbel.duration_h} h. The sustained wind is the gust / {spec.gust_factor:g}."
        )
        return WindReading(wind, (shape,))
    return WindReading(Wind(start, (), (), (), 0.0, origin=CALM.origin) if start else CALM)


def _read_file(spec: WindSpec, path: Path) -> WindReading:
    text = read_text(path)
    if spec.columns:
        return wind_of_observations(read_plain(text, path.name, spec), spec)
    if track_reader(text):
        raise InputError(
            f"{path.name}: this is a storm track. Name it in wind.track, not wind.file."
        )
    observations = (station_reader(text) or read_plain)(text, path.name, spec)
    given = {spec.unit_of("sustained"), spec.unit_of("gust")}
    if observations.kind and given - {None, observations.sustained_unit}:
        raise InputError(
            f"{path.name}: this {observations.kind} file is in "
            f"{SHOWN_AS[observations.sustained_unit]}. Remove wind.units."
        )
    return wind_of_observations(observations, spec)
