"""`stormtwin calibrate`: fit the model to past storms, and write the fitted scenario."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.app.defaults import DEFAULT_SEED
from adapters.cli.options import Json, Overrides, ScenarioName, Seed, read_scenario
from adapters.cli.output import print_json, progress, require_room, say, say_list, say_table, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from scenarios.calibration import Fit, PastStorm


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def calibrate(
    scenario: ScenarioName,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The scenario to write, such as fitted.yaml.")
    ],
    observed: Annotated[
        list[str] | None,
        _repeated("FILE", "A CSV of time, customers_out and customers_served. Repeat it."),
    ] = None,
    wind: Annotated[
        list[str] | None,
        _repeated("FILE", "Each storm's wind file, or a wind key such as '{track: ian.csv}'."),
    ] = None,
    location: Annotated[list[str] | None, _repeated("LAT,LON", "Each storm's place.")] = None,
    area: Annotated[
        list[str] | None, _repeated("NAME", "Each storm's area, where a file holds several.")
    ] = None,
    time_zone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="The time zone of observed times that have none."),
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(metavar="dmy|mdy", help="How to read observed dates such as 03/04/2024."),
    ] = None,
    hold: Annotated[
        list[str] | None,
        _repeated("NAME", "Keep rate_per_km_h, exponent, median_scale or productivity as it is."),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=100,
            max=100_000,
            help="Roughly how many simulations. Without it, 1,000.",
        ),
    ] = None,
    seed: Seed = DEFAULT_SEED,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the files of an earlier fit.")
    ] = False,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Fit the model to past storms, and write the fitted scenario and its report.

    For several storms, give each of --observed, --wind, --location and --area once for each, in
    the same order, or once for all.
    """
    from adapters.report.calibration_page import calibration_report
    from adapters.report.page import write_page
    from scenarios import calibration
    from scenarios.files.sections.forecast import Calibration
    from scenarios.files.validation import validated
    from scenarios.files.yaml_text import YamlTree

    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise InputError(f"--out {out}: name a YAML file, such as fitted.yaml.")
    require_room(out.parent)
    held = validated(Calibration, YamlTree({"hold": hold or []}, "--hold")).hold
    options = {"observed": observed, "wind": wind, "location": location, "area": area}
    past = _past_storms(options, time_zone, date_order)
    loaded = read_scenario(scenario, overrides)
    storms = calibration.read_storms(loaded, past)
    report = out.with_name(f"{out.stem}-report.html")
    if not overwrite:
        calibration.refuse_taken([*calibration.fitted_files(loaded, out), report])

    with progress("Fitting") as show:
        fit = calibration.calibrate(
            loaded, storms, samples=samples, hold=held, seed=seed, watch=show
        )
    files = calibration.write_fitted(loaded, fit, out, overwrite=overwrite)
    write_page(report, calibration_report(fit))
    warn(fit.warnings)
    if as_json:
        warn(f"POOR FIT. {fault}" for fault in fit.faults)
        paths = {"scenario": str(out), "report": str(report), "files": list(map(str, files))}
        print_json(_result(fit) | paths)
    else:
        _say(fit, out, report)


def _past_storms(
    options: dict[str, list[str] | None], time_zone: str | None, date_order: str | None
) -> list["PastStorm"]:
    from scenarios.calibration import PastStorm
    from scenarios.files.validation import validated
    from scenarios.files.yaml_text import YamlTree

    given = {key: values for key, values in options.items() if values}
    if "observed" not in given:
        if given or time_zone or date_order:
            raise InputError("Give --observed FILE: the other options say how to read it.")
        return []
    count = max(map(len, given.values()))
    if uneven := [key for key, values in given.items() if len(values) not in (1, count)]:
        raise InputError(f"--{uneven[0]}: give it once, or once for each of the {count} storms.")
    storms = []
    for number in range(count):
        keys = {key: _value(key, values[number % len(values)]) for key, values in given.items()}
        keys |= {"time_zone": time_zone, "date_order": date_order}
        places: Any = {(key,): f"--{key.replace('_', '-')}" for key in keys}
        storms.append(validated(PastStorm, YamlTree(keys, "--observed", places)))
    return storms


def _value(option: str, text: str) -> Any:
    """What was typed, as the key of `calibration.storms` with the option's name would hold it."""
    from scenarios.files.yaml_text import parse_yaml

    if option == "wind" and text.lstrip().startswith("{"):
        return parse_yaml(text, "--wind", numbered=False).value
    if option == "wind":
        return {"file": text}
    if option != "location":
        return text
    if text.count(",") != 1:
        raise InputError(f"--location {text}: write it as LAT,LON, such as 28.43,-81.32.")
    return dict(zip(("lat", "lon"), map(str.strip, text.split(",")), strict=True))


def _result(fit: "Fit") -> dict[str, Any]:
    errors = [each.rms_error for each in fit.comparisons]
    return {
        "fitted": fit.values,
        "ranges": {name: {"p10": r.p10, "p90": r.p90} for name, r in fit.ranges.items()},
        "rms_error": (sum(error**2 for error in errors) / len(errors)) ** 0.5,
        "storms": [
            {
                "name": each.storm.name,
                "readings": len(each.storm.t_h),
                "start": each.storm.case.wind.start,
                "rms_error": each.rms_error,
                "observed": asdict(each.storm.figures),
                "fitted": asdict(each.figures),
            }
            for each in fit.comparisons
        ],
        "poor": bool(fit.faults),
        "faults": fit.faults,
        "warnings": [*fit.warnings, *(f"Poor fit. {fault}" for fault in fit.faults)],
    }


def _say(fit: "Fit", out: Path, report: Path) -> None:
    from adapters.report.calibration_page import errors_table, values_table

    say_table(*values_table(fit))
    say()
    say_table(*errors_table(fit))
    say_list("This is a POOR FIT. Check the wind, the place and the time zone.", fit.faults)
    say()
    say(f"Report: {report}")
    say(f"To forecast with it: stormtwin forecast {shlex.quote(str(out))}")
