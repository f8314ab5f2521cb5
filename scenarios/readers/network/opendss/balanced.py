"""An OpenDSS model as a balanced network."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from scenarios.readers.network.draft import Draft
from scenarios.readers.network.opendss.branches import add_branches
from scenarios.readers.network.opendss.circuit import SERIES_CLASSES, Circuit, Element
from scenarios.readers.network.reading import NetworkReading
from twin.errors import InputError, counted, listing
from twin.grid.network import Bus, Source

RATED_POWER_FACTOR = 0.8
GENERATING_CLASSES = ("generator", "pvsystem", "storage")

_READ = {*SERIES_CLASSES, *GENERATING_CLASSES, "vsource", "load"}
_IDLE_SHARE = 0.01
"""Storage that gives less than this share of its rating is idle."""


def read_opendss(master_file: Path) -> NetworkReading:
    """Read a model from its master file. Ids are OpenDSS's own names, in lower case."""
    circuit, draft = Circuit(master_file), Draft(master_file)
    try:
        _add_buses(circuit, draft)
        _add_loads(circuit, draft)
        _add_shunts(circuit, draft)
        _fold_secondaries(circuit, draft)
        _add_substations(circuit, draft)
        _add_generators(circuit, draft)
        add_branches(circuit, draft)
    except circuit.engine.DSSException as error:
        raise InputError(f"{master_file}: OpenDSS refuses this: {error.args[-1]}") from None

    notes = draft.notes
    notes.warnings += circuit.script.warnings
    notes.assumptions.append(
        "The three phases are taken as one, and loads as constant power. Regulator taps, "
        "capacitor steps and the source's voltage stay as OpenDSS solves them."
    )
    unread = Counter(element.kind for element in circuit.elements if element.kind not in _READ)
    notes.drop("Elements that Stormtwin does not model", [f"{n} {k}" for k, n in unread.items()])
    if circuit.script.skipped:
        notes.dropped.append(
            "Parts of the script that do not describe a snapshot of the circuit, and are not run: "
            f"{', '.join(circuit.script.skipped)}."
        )
    return draft.finish()


def _add_buses(circuit: Circuit, draft: Draft) -> None:
    used = (bus for element in circuit.elements if element.kind in _READ for bus in element.buses)
    for name in dict.fromkeys(used):
        if name in circuit.kv and name not in circuit.primary_of:
            lat, lon = circuit.script.lat_lon.get(name, (None, None))
            x, y = circuit.script.xy.get(name, (None, None))
            draft.buses[name] = Bus(name, circuit.kv[name], lat=lat, lon=lon, x=x, y=y)


def _add_loads(circuit: Circuit, draft: Draft) -> None:
    loads, multiplier = circuit.engine.Loads, circuit.engine.Solution.LoadMult()
    customers: Counter[str] = Counter()
    disabled, stranded, are_counted = [], {}, False
    for load in circuit.of_kind("load"):
        loads.Name(load.name)
        scale = multiplier if circuit.value("status").lower() == "variable" else 1.0
        if not load.enabled:
            disabled.append(load.name)
        elif (bus := circuit.host_of(load)) in draft.buses:
            draft.add_to_bus(bus, kw=scale * loads.kW(), kvar=scale * loads.kvar())
            customers[bus] += loads.NumCust()
            are_counted |= loads.NumCust() != 1
        else:
            stranded[load.name] = scale * loads.kW()
    # NumCust is 1 unless it is set, so a model in which it is always 1 says nothing.
    if are_counted:
        for bus, count in customers.items():
            draft.buses[bus] = replace(draft.buses[bus], customers=count)
    draft.notes.drop("Disabled loads", disabled)
    if stranded:
        draft.notes.warnings.append(
            f"{sum(stranded.values()):,.1f} kW of load has no path to a source and is left out: "
            f"{listing(list(stranded))}."
        )


def _add_shunts(circuit: Circuit, draft: Draft) -> None:
    for shunt in circuit.of_kind("capacitor", "reactor"):
        bus = circuit.host_of(shunt)
        if not shunt.is_series and bus in draft.buses and (vm_pu := _vm_pu(circuit, bus)):
            draft.add_to_bus(bus, shunt_kvar=-shunt.kva.imag / vm_pu**2)


def _fold_secondaries(circuit: Circuit, draft: Draft) -> None:
    """Their loads are already at their primary buses. This adds what is lost on the way there."""
    lost_kw = 0.0
    for element in circuit.elements:
        hosts = [circuit.primary_of[bus] for bus in element.buses if bus in circuit.primary_of]
        if element.is_series and hosts:
            kw, vm_pu = max(element.kva.real, 0.0), _vm_pu(circuit, hosts[0]) or 1.0
            draft.add_to_bus(hosts[0], kvar=element.kva.imag, shunt_kw=kw / vm_pu**2)
            lost_kw += kw
    if circuit.primary_of:
        draft.notes.dropped.append(
            f"{counted(len(circuit.primary_of), 'secondary bus')} below single-phase service "
            "transformers. Their loads and generators are at the primary buses, and so are the "
            f"{lost_kw:,.0f} kW lost in those transformers and their service lines."
        )


def _add_substations(circuit: Circuit, draft: Draft) -> None:
    # A source may be written as one single-phase element for each phase.
    at_bus = {s.buses[0]: s for s in reversed(list(circuit.of_kind("vsource"))) if s.enabled}
    for bus, source in reversed(at_bus.items()):
        vm_pu = round(_vm_pu(circuit, bus), 6)
        draft.sources.append(Source(source.name, bus, "substation", None, None, vm_pu, True))


def _add_generators(circuit: Circuit, draft: Draft) -> None:
    unused = []
    for element in circuit.of_kind(*GENERATING_CLASSES):
        bus = circuit.host_of(element)
        if bus not in draft.buses or (element.kind == "pvsystem" and not element.enabled):
            unused.append(element.full_name)
            continue
        source = _source(circuit, element, bus)
        draft.sources.append(source)
        if source.output_kw is not None:
            draft.add_to_bus(bus, kvar=element.kva.imag)
    draft.notes.drop("Generation that is disabled or has no path to a source", unused)
    if any(element.kind == "generator" for element in circuit.elements):
        draft.notes.assumptions.append(
            f"A generator is rated at {RATED_POWER_FACTOR} of its kVA, or its kW if that is more."
        )
    if standby := [s.id for s in draft.sources if s.grid_forming and s.kind != "substation"]:
        draft.notes.assumptions.append(
            "Generators and storage that are idle, charging or disabled are on standby and can "
            f"hold up an island: {listing(standby)}. Those that are running cannot."
        )


def _source(circuit: Circuit, element: Element, bus: str) -> Source:
    def number(name: str) -> float:
        return float(circuit.value(name))

    given_kw = round(max(-element.kva.real, 0.0), 3)
    if element.kind == "pvsystem":
        max_kw = max(min(number("pmpp"), number("kva")), given_kw)
        return Source(element.name, bus, "generator", max_kw, output_kw=given_kw)
    if element.kind == "storage":
        reserve_kwh = number("kwhrated") * number("%reserve") / 100
        usable_kwh = max(number("kwhstored") - reserve_kwh, 0.0)
        source = Source(element.name, bus, "storage", energy_kwh=usable_kwh)
        max_kw = number("kwrated")
    else:
        fuel_kwh = number("fuelkwh") * number("%fuel") / 100
        energy_kwh = fuel_kwh if circuit.value("usefuel").lower().startswith(("y", "t")) else None
        source = Source(element.name, bus, "generator", energy_kwh=energy_kwh)
        max_kw = max(number("kw"), RATED_POWER_FACTOR * number("kva"))
    if given_kw <= _IDLE_SHARE * max_kw:
        return replace(source, max_kw=max_kw, grid_forming=True)
    return replace(source, max_kw=max(max_kw, given_kw), output_kw=given_kw)


def _vm_pu(circuit: Circuit, bus: str) -> float:
    return fmean(circuit.normal_vm_pu(bus).values() or [0.0])
