"""The lines, transformers and reactors of an OpenDSS circuit, as balanced branches."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.readers.network.defaults import is_cable
from scenarios.readers.network.draft import Draft
from scenarios.readers.network.opendss.circuit import PHASE_NODES, Circuit, Element, switched_by
from twin.errors import counted, listing
from twin.grid.network import Line, SwitchKind

OPEN_END = "_open"
"""The IEEE test feeders show an open tie to bus 300 as a switch to a stub called 300_OPEN."""

_LEAST_OFFSET_PU = 0.002
_UNSTATED_AMPS = 400
# In the order of the engine's numbers for them.
_KM_PER_UNIT = {"mi": 1.609344, "kft": 0.3048, "km": 1, "m": 1e-3, "ft": 3.048e-4}
_KM_PER_UNIT |= {"in": 2.54e-5, "cm": 1e-5, "mm": 1e-6}
_SWITCH_KINDS: dict[str, SwitchKind] = {
    "swtcontrol": "remote",
    "fuse": "fuse",
    "recloser": "recloser",
    "relay": "recloser",
}


def add_branches(circuit: Circuit, draft: Draft) -> None:
    """Add every series element between two buses of the draft. It leaves the engine unsolved."""
    protection = {
        target: kind
        for device_class, kind in _SWITCH_KINDS.items()
        for name, device in circuit.script.devices.items()
        if name.startswith(f"{device_class}.") and (target := switched_by(device))
    }
    between: dict[tuple[frozenset[str], bool], list[tuple[Element, Line]]] = defaultdict(list)
    for element, line in _branches(circuit, draft):
        is_open = element.is_open or not element.enabled
        switch = protection.get(element.full_name, line.switch or ("remote" if is_open else None))
        line = replace(line, switch=switch, normally_open=is_open)
        between[frozenset((line.from_bus, line.to_bus)), is_open].append((element, line))
    offset_count = 0
    for members in between.values():
        if all(element.phases >= 3 for element, _ in members):
            draft.lines += (line for _, line in members)
            continue
        line = _merged(members) if len(members) > 1 else members[0][1]
        offset = _phase_offset(circuit, line, [element for element, _ in members])
        offset_count += offset != 1
        draft.lines.append(replace(line, ratio=line.ratio * offset))
    _join_open_ends(draft)
    draft.notes.assumptions.append(
        "A line is underground if its linetype says so or it has the capacitance of a cable."
    )
    if unrated := sum(
        element.kind == "line" and _is_unrated(element, line)
        for members in between.values()
        for element, line in members
    ):
        draft.notes.assumptions.append(
            f"The rating of {counted(unrated, 'line')} is {_UNSTATED_AMPS} A a phase, which is "
            "OpenDSS's default. Ratings limit what a tie can pick up: set NormAmps if it is wrong."
        )
    if offset_count:
        draft.notes.assumptions.append(
            "A lateral with one or two phases starts at the voltage of its own phases, not at the "
            f"mean of all three: a ratio on {counted(offset_count, 'line')} holds that difference "
            "as OpenDSS solves it."
        )
    if any(line.switch == "remote" for line in draft.lines):
        draft.notes.assumptions.append(
            "Switches are remote, relays are reclosers, and a disabled or open line is a tie."
        )


def _is_unrated(element: Element, line: Line) -> bool:
    return math.isclose(line.max_a or 0, _UNSTATED_AMPS * min(element.phases, 3) / 3)


def _branches(circuit: Circuit, draft: Draft) -> Iterator[tuple[Element, Line]]:
    def is_kept(element: Element) -> bool:
        return element.is_series and all(bus in draft.buses for bus in element.buses)

    for element in filter(is_kept, circuit.of_kind("transformer")):
        yield from ((element, line) for line in _windings(circuit, element))
    # The engine works out an element's impedance only once it is enabled.
    for element in filter(is_kept, circuit.of_kind("line", "reactor", "capacitor")):
        if not element.enabled:
            circuit.engine.CktElement.Enabled(True)
    circuit.engine.Solution.BuildYMatrix(2, True)
    for element in filter(is_kept, circuit.of_kind("reactor", "capacitor")):
        yield element, _series_impedance(circuit, element)
    for element in filter(is_kept, circuit.of_kind("line")):
        yield element, _line(circuit, element, draft)


def _line(circuit: Circuit, element: Element, draft: Draft) -> Line:
    lines = circuit.engine.Lines
    lines.Name(element.name)
    length = lines.Length()
    ohm = _square(np.array(lines.RMatrix()) + 1j * np.array(lines.XMatrix())) * length
    live = _phase_conductors(element, len(ohm))
    z_ohm = 3 * _in_balance(_kron_reduced(ohm, live)) / len(live) ** 2
    line = Line(element.line_id, element.buses[0], element.buses[1], z_ohm.real, z_ohm.imag)
    if lines.IsSwitch():
        return replace(line, switch="remote")

    nanofarad = _square(np.array(lines.CMatrix()))[np.ix_(live, live)] * length
    if element.enabled and not element.is_open:
        omega = math.tau * circuit.engine.Solution.Frequency()
        siemens = omega * _in_balance(nanofarad).real * 1e-9
        for bus in element.buses:
            draft.add_to_bus(bus, shunt_kvar=1000 * siemens * circuit.kv[bus] ** 2 / 3 / 2)
    length_km = length * _km_per_unit(circuit, element)
    if not length_km:
        draft.without_length.add(line.id)
    nf_per_km = nanofarad.diagonal().mean() / length_km if length_km else 0.0
    return replace(
        line,
        length_km=length_km,
        max_a=lines.NormAmps() * len(live) / 3 if lines.NormAmps() > 0 else None,
        underground=circuit.value("linetype").lower().startswith("ug") or is_cable(nf_per_km),
    )


def _km_per_unit(circuit: Circuit, element: Element) -> float:
    """Of the active line's length; 0 if neither it nor its line code has a unit."""
    for unit in (circuit.value("units"), circuit.script.length_units.get(element.full_name, "")):
        if unit.lower() in _KM_PER_UNIT:
            return _KM_PER_UNIT[unit.lower()]
    if not (code := circuit.engine.Lines.LineCode()):
        return 0.0
    circuit.engine.LineCodes.Name(code)
    unit_number = int(circuit.engine.LineCodes.Units())
    circuit.engine.Lines.Name(element.name)
    return (0.0, *_KM_PER_UNIT.values())[unit_number]


def _windings(circuit: Circuit, element: Element) -> Iterator[Line]:
    """A branch from the first winding to each of the others, with the taps as solved."""
    rated_kv, windings = circuit.rated_kv(element), circuit.engine.Transformers
    tapped_kv, r_percent, kva = [], [], []
    for winding, kv in enumerate(rated_kv, start=1):
        windings.Wdg(winding)
        tapped_kv.append(kv * windings.Tap())
        r_percent.append(windings.R())
        kva.append(windings.kVA())
    start = element.buses[0]
    for winding, x_percent in zip(
        range(1, len(kva)), (windings.Xhl(), windings.Xht()), strict=False
    ):
        end = element.buses[winding]
        ohm_per_percent = 10 * tapped_kv[winding] ** 2 / kva[0]
        yield Line(
            element.line_id if winding == 1 else f"{element.line_id} tertiary",
            start,
            end,
            r_ohm=(r_percent[0] + r_percent[winding]) * ohm_per_percent,
            x_ohm=x_percent * ohm_per_percent,
            max_a=kva[winding] / (math.sqrt(3) * circuit.kv[end]),
            ratio=(tapped_kv[winding] / circuit.kv[end]) / (tapped_kv[0] / circuit.kv[start]),
        )


def _series_impedance(circuit: Circuit, element: Element) -> Line:
    parts = np.array(circuit.engine.CktElement.YPrim())
    admittance = _square(parts[0::2] + 1j * parts[1::2])
    count = len(admittance) // 2
    z_ohm = 3 * _in_balance(np.linalg.pinv(-admittance[:count, count:])) / count**2
    return Line(element.line_id, element.buses[0], element.buses[1], max(z_ohm.real, 0), z_ohm.imag)


def _square(flat: NDArray[Any]) -> NDArray[Any]:
    return flat.reshape(math.isqrt(len(flat)), -1)


def _phase_conductors(element: Element, count: int) -> list[int]:
    nodes = [*element.nodes(0), *range(len(element.nodes(0)) + 1, count + 1)]
    return [i for i in range(count) if nodes[i] in PHASE_NODES] or list(range(count))


def _kron_reduced(ohm: NDArray[Any], live: list[int]) -> NDArray[Any]:
    """The impedance of the phase conductors, with any neutral at the voltage of the ground."""
    if len(live) == len(ohm):
        return ohm
    return np.asarray(np.linalg.pinv(np.linalg.pinv(ohm)[np.ix_(live, live)]))


def _in_balance(matrix: NDArray[Any]) -> complex:
    """The matrix summed over equal phasors 120 degrees apart, where a mutual term counts -1/2."""
    own = matrix.trace()
    return complex(own - (matrix.sum() - own) / 2)


def _merged(members: list[tuple[Element, Line]]) -> Line:
    """One branch for a bank of single-phase units, under the name of its first."""
    first = members[0][1]
    lines = [line for _, line in members]
    admittance = sum(1 / (complex(line.r_ohm, line.x_ohm) or 1e-9) for line in lines)
    ratios = [
        line.ratio if line.from_bus == first.from_bus else 1 / line.ratio
        for element, line in members
        if element.kind == "transformer"
    ]
    ratings = [line.max_a for line in lines if line.max_a is not None]
    return replace(
        first,
        r_ohm=(1 / admittance).real,
        x_ohm=(1 / admittance).imag,
        max_a=sum(ratings) if len(ratings) == len(lines) else None,
        switch=next((line.switch for line in lines if line.switch), None),
        ratio=fmean(ratios or [1.0]),
    )


def _phase_offset(circuit: Circuit, line: Line, elements: list[Element]) -> float:
    """The mean voltage of the phases that a branch carries, over that of the bus it leaves."""
    offset = 1.0
    for bus, power in ((line.from_bus, 1), (line.to_bus, -1)):
        carried = {
            node
            for element in elements
            for node in element.nodes(element.buses.index(bus)) or PHASE_NODES[: element.phases]
        }
        live = circuit.normal_vm_pu(bus)
        if own := [vm_pu for node, vm_pu in live.items() if node in carried]:
            offset *= (fmean(own) / fmean(live.values())) ** power
    return round(offset, 4) if abs(offset - 1) > _LEAST_OFFSET_PU else 1.0


def _join_open_ends(draft: Draft) -> None:
    lines_at = Counter(bus for line in draft.lines for bus in (line.from_bus, line.to_bus))
    source_buses = {source.bus for source in draft.sources}
    joined = []
    for position, line in enumerate(draft.lines):
        stub, meant = line.to_bus, line.to_bus.removesuffix(OPEN_END)
        in_use = draft.buses[stub].load_kw or stub in source_buses
        is_stub = lines_at[stub] == 1 and not in_use
        if line.switch and is_stub and meant != stub and meant in draft.buses:
            draft.lines[position] = replace(line, to_bus=meant, normally_open=True)
            joined.append(f"{line.id} to {meant}")
            del draft.buses[stub]
    if joined:
        draft.notes.assumptions.append(
            f"A switch to a stub named BUS_OPEN is an open tie to that bus: {listing(joined)}."
        )
