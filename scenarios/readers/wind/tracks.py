"""Finding the track that a scenario names, and telling its format by its content."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from scenarios.readers.text import describe_missing, read_text
from scenarios.readers.wind import atcf, hurdat, track_tables
from scenarios.readers.wind.fixed_records import HEAD_CHARS
from scenarios.readers.wind.spec import WindSpec
from twin.errors import InputError
from twin.hazard.track import Track

TrackReader: TypeAlias = Callable[[str, str, WindSpec], tuple[Track, list[str]]]

_LIBRARY = Path(__file__).parents[2] / "library" / "tracks"
_READERS: dict[str, TrackReader] = {
    hurdat.HEADER: hurdat.read_hurdat,
    atcf.RECORD: atcf.read_atcf,
    track_tables.IBTRACS_HEADER: track_tables.read_ibtracs,
    track_tables.OWN_HEADER: track_tables.read_own_table,
}


def bundled_tracks() -> dict[str, Path]:
    """The tracks that `wind.track` can name without a file."""
    return {path.stem: path for path in sorted(_LIBRARY.glob("*.csv"))}


def track_reader(text: str) -> TrackReader | None:
    """The reader for a track file, or `None` if the text is in no track's format."""
    for sign, reader in _READERS.items():
        if re.search(f"^{sign}", text[:HEAD_CHARS], re.IGNORECASE | re.MULTILINE):
            return reader
    return None


def read_track(spec: WindSpec, folder: Path) -> tuple[Track, list[str]]:
    """The track of `wind.track` and `wind.storm`, and notes on how it was read."""
    assert spec.track is not None
    path = folder / os.path.expanduser(spec.track)  # noqa: PTH111
    bundled = bundled_tracks()
    if spec.track.casefold() in bundled and not path.is_file():
        path = bundled[spec.track.casefold()]
    try:
        text = read_text(path)
    except InputError as error:
        if error.problems != (describe_missing(path),):
            raise
        raise InputError(f"{error} The bundled tracks are: {', '.join(bundled)}.") from None
    reader = track_reader(text)
    if reader is None:
        raise InputError(
            f"{path.name}: this is not a track in HURDAT2, ATCF or IBTrACS (CSV) form, nor a table "
            "of time, lat, lon and max_wind_kt. If it is a station's wind, name it in wind.file."
        )
    track, notes = reader(text, path.name, spec)
    if spec.issued is not None and track.issued is None:
        raise InputError(f"{path.name}: this is a best track, not a forecast. Remove wind.issued.")
    return track, notes
