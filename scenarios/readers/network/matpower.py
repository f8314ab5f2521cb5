"""A network from a MATPOWER case file."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

from scenarios.readers.network.draft import Draft
from scenarios.readers.network.matlab import COLUMN, read_variables
from scenarios.readers.network.reading import NetworkReading
from scenarios.readers.text import read_text
from twin.arrays import Floats
from twin.errors import InputError, listing
from twin.grid.network import Bus, Line, Source

ASSUMED_KV = 12.47

_VOLTAGE_CONTROLLED, _REFERENCE, _ISOLATED = 2, 3, 4
_LAST_NEEDED = {"bus": "BASE_KV", "gen": "PMAX", "branch": "BR_STATUS"}


def read_matpower(path: Path) -> NetworkReading:
    """Read a case of version 1 or 2. Bus ids are its numbers, and line ids `FROM-TO`."""
    variables = read_variables(read_text(path), str(path))
    case = {name.rpartition(".")[2]: value for name, value in variables.items()}
    _check(case, path)
    draft = Draft(path)
    _add_buses(draft, case["bus"])
    _add_branches(draft, case["branch"], case["baseMVA"].item())
    _add_sources(draft, case["bus"], case["gen"])
    unused = [n for n in variables if "." in n and n.rpartition(".")[2] not in _LAST_NEEDED]
    draft.notes.drop("Parts of the case", [n for n in unused if not n.endswith("baseMVA")])
    return draft.finish()


def _check(case: dict[str, Floats], path: Path) -> None:
    problems = [
        f"{path}: mpc.{name} is missing or has fewer than {COLUMN[last] + 1} columns. "
        "Give a MATPOWER case."
        for name, last in _LAST_NEEDED.items()
        if name not in case or case[name].shape[1] <= COLUMN[last]
    ]
    if "baseMVA" not in case or case["baseMVA"].size != 1 or not case["baseMVA"].item() > 0:
        problems.append(f"{path}: mpc.baseMVA is missing. Set it to a number above 0.")
    if problems:
        raise InputError(*problems)
    numbers = case["bus"][:, COLUMN["BUS_I"]]
    if repeated := [_id(n) for n, count in Counter(numbers.tolist()).items() if count > 1]:
        problems.append(f"{path}: mpc.bus has bus {listing(repeated)} twice. Renumber one.")
    for name, column in (("branch", "F_BUS"), ("branch", "T_BUS"), ("gen", "GEN_BUS")):
        named = case[name][:, COLUMN[column]]
        if rows := [str(row + 1) for row in np.flatnonzero(~np.isin(named, numbers))]:
            problems.append(
                f"{path}: in row {listing(rows)} of mpc.{name}, {column} is not in mpc.bus. "
                "Add the bus, or correct the number."
            )
    if problems:
        raise InputError(*problems)


def _add_buses(draft: Draft, buses: Floats) -> None:
    isolated = []
    for number, kind, mw, mvar, shunt_mw, shunt_mvar, _, _, _, kv in buses[:, :10].tolist():
        if kind == _ISOLATED:
            isolated.append(_id(number))
            continue
        draft.buses[_id(number)] = Bus(
            _id(number),
            kv or ASSUMED_KV,
            load_kw=1000 * (mw + shunt_mw),
            load_kvar=1000 * mvar,
            shunt_kvar=1000 * shunt_mvar,
        )
    draft.notes.drop("Buses marked as isolated, with all that is at them", isolated)
    if not buses[:, COLUMN["BASE_KV"]].all():
        draft.notes.assumptions.append(f"Where baseKV is 0, {ASSUMED_KV} kV is assumed.")
    if buses[:, COLUMN["GS"]].any():
        draft.notes.assumptions.append("Shunt conductance is counted as load, at 1 pu.")


def _add_branches(draft: Draft, branches: Floats, base_mva: float) -> None:
    uses: Counter[str] = Counter()
    for start, end, r_pu, x_pu, b_pu, mva, _, _, tap, _, in_service in branches[:, :11].tolist():
        ends = _id(start), _id(end)
        if not all(bus in draft.buses for bus in ends):
            continue
        kv = draft.buses[ends[1]].kv
        name = "-".join(ends)
        uses[name] += 1
        line = Line(
            name if uses[name] == 1 else f"{name} ({uses[name]})",
            *ends,
            r_ohm=r_pu * kv**2 / base_mva,
            x_ohm=x_pu * kv**2 / base_mva,
            max_a=1000 * mva / (math.sqrt(3) * kv) if 0 < mva < math.inf else None,
            switch=None if in_service else "remote",
            normally_open=not in_service,
            ratio=1 / (tap or 1),
        )
        draft.lines.append(line)
        if not tap:
            draft.without_length.add(line.id)
        if in_service and b_pu:
            draft.add_to_bus(line.from_bus, shunt_kvar=500 * b_pu * base_mva * line.ratio**2)
            draft.add_to_bus(line.to_bus, shunt_kvar=500 * b_pu * base_mva)
    if not branches[:, COLUMN["BR_STATUS"]].all():
        draft.notes.assumptions.append("Branches out of service are ties with remote switches.")


def _add_sources(draft: Draft, buses: Floats, generators: Floats) -> None:
    kind_of = {_id(number): kind for number, kind in buses[:, :2].tolist()}
    substations: dict[str, Source] = {}
    others, regulating = [], []
    for row, generator in enumerate(generators[:, :9].tolist(), start=1):
        number, mw, mvar, max_mvar, _, vm_pu, _, in_service, max_mw = generator
        bus = _id(number)
        if kind_of[bus] == _REFERENCE and in_service > 0:
            substation = Source(f"substation {bus}", bus, "substation", None, None, vm_pu, True)
            substations.setdefault(bus, substation)
        elif bus in draft.buses:
            output_kw = 1000 * mw if in_service > 0 and mw > 0 else None
            source = Source(
                f"gen {row}",
                bus,
                "generator",
                max_kw=1000 * max(mw, max_mw if math.isfinite(max_mw) else 0.0, 0.0),
                max_kvar=1000 * max_mvar if 0 <= max_mvar < math.inf else None,
                grid_forming=output_kw is None,
                output_kw=output_kw,
            )
            others.append(source)
            if in_service > 0:
                draft.add_to_bus(bus, kw=-1000 * min(mw, 0.0), kvar=-1000 * mvar)
                if kind_of[bus] == _VOLTAGE_CONTROLLED:
                    regulating.append(source.id)
    draft.sources += [*substations.values(), *others]
    draft.notes.assumptions.append("A reference bus is a substation with no limit on its power.")
    if others:
        draft.notes.assumptions.append(
            "A generator that gives no power is on standby and can form an island; "
            "one that is running cannot."
        )
    if regulating:
        draft.notes.warnings.append(
            f"Voltage control is not modelled, so {listing(regulating)} stay at their Pg and Qg."
        )


def _id(number: float) -> str:
    return f"{number:.15g}"
