"""A fit written out as an ordinary scenario, which can be moved to another storm or place."""

import os
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from scenarios.calibration.fit import Fit
from scenarios.files.scenario import Scenario
from scenarios.files.writing import write_scenario
from twin.errors import InputError, StormtwinError, listing
from twin.option_names import option

_LONGEST_UNBOUNDED_H = 30 * 24
_FITTED = "Tree faults, the strength of poles and the crews' productivity are fitted to"


def fitted_files(scenario: Scenario, file: str | Path) -> list[Path]:
    """The paths that `write_fitted` would write, so that a clash shows before the fit is made."""
    file = Path(file)
    with tempfile.TemporaryDirectory() as scratch:
        drafts = write_scenario(scenario.case, Path(scratch, file.name))
        return [file.parent / draft.relative_to(scratch) for draft in drafts]


def refuse_taken(files: list[Path]) -> None:
    if taken := [str(path) for path in files if os.path.lexists(path)]:
        raise InputError(
            f"{listing(taken)}: already there. Give {option('--out', '`file`')} another name, "
            f"or add {option('--overwrite', '`overwrite=True`')}."
        )


def write_fitted(
    scenario: Scenario, fit: Fit, file: str | Path, *, overwrite: bool = False
) -> list[Path]:
    """Write `file` with its tables and wind beside it, and return the paths written."""
    file = Path(file)
    like = replace(scenario, document=replace(scenario.document, calibration=fit.calibration))
    kept = (text for text in fit.case.assumptions if not text.startswith(_FITTED))
    said = f"{_FITTED} {listing(list(fit.calibration.fitted_to))}."
    case = replace(fit.case, assumptions=(*kept, said))
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, file.name)
        drafts = write_scenario(case, draft, like=like)
        text = draft.read_text(encoding="utf-8")
        draft.write_text(_without_window(text, scenario), encoding="utf-8")
        files = [file.parent / path.relative_to(scratch) for path in drafts]
        if not overwrite:
            refuse_taken(files)
        try:
            for source, target in zip(drafts, files, strict=True):
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
        except OSError as error:
            raise StormtwinError(
                f"{error.filename}: cannot be written ({error.strerror}). "
                f"Give {option('--out', '`file`')} another place."
            ) from error
    return files


def _without_window(text: str, scenario: Scenario) -> str:
    """Dates that the wind's own table implies would only shut out the next storm's wind."""
    spec, wind = scenario.document.wind, scenario.case.wind
    if spec.file is None or wind.end_h >= _LONGEST_UNBOUNDED_H:
        return text
    return re.sub(
        r"(?m)^wind:\n(?:  .*\n)+",
        lambda key: re.sub(r"(?m)^  (start|end): .*\n", "", key[0]),
        text,
    )
