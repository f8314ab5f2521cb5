"""A network from a pandapower JSON file."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scenarios.readers.network.defaults import is_cable
from scenarios.readers.network.draft import Draft
from scenarios.readers.network.pandapower_file import PandapowerFile, TableRow, load
from scenarios.readers.network.reading import NetworkReading
from twin.errors import counted, listing
from twin.grid.network import Bus, Line, Source, SwitchKind

ASSUMED_STORAGE_H = 2.0

_SWITCH_KINDS: dict[str, SwitchKind] = {"cb": "recloser", "fuse": "fuse", "ds": "manual"}
_UNDERGROUND = {"cs": True, "ol": False}
_BY_USEFULNESS: tuple[SwitchKind, ...] = ("recloser", "fuse", "remote", "manual")
_READ = {
    *("bus", "bus_geodata", "line", "trafo", "trafo3w", "impedance", "switch", "shunt", "load"),
    *("asymmetric_load", "motor", "ward", "ext_grid", "gen", "sgen", "asymmetric_sgen", "storage"),
}


def read_pandapower(path: Path) -> NetworkReading:
    """Read a network. Ids are a table's names if each row has its own, and else its indices."""
    net = load(path)
    importer = _Importer(net, Draft(path))
    importer.add_buses()
    importer.add_lines()
    importer.add_transformers()
    importer.add_couplers()
    importer.add_loads()
    importer.add_substations()
    importer.add_generators()
    importer.add_storage()
    notes = importer.draft.notes
    notes.drop("Elements out of service, or at a bus that is", importer.out_of_service)
    unread = [n for n, rows in net.tables.items() if rows and n not in _READ and n[:4] != "res_"]
    notes.drop("Tables that Stormtwin does not use", unread)
    if any(line.switch for line in importer.draft.lines):
        notes.assumptions.append(
            "Circuit breakers are reclosers, disconnectors are manual, and other switches are "
            "remote. A line or transformer out of service is a tie."
        )
    return importer.draft.finish()


def _ids(elements: Sequence[TableRow]) -> dict[str, str]:
    names = {element.index: element.text("name") for element in elements}
    if all(names.values()) and len(set(names.values())) == len(names):
        return names
    return {e.index: e.index if e.table in ("bus", "line") else e.label for e in elements}


class _Importer:
    def __init__(self, net: PandapowerFile, draft: Draft) -> None:
        self.net = net
        self.draft = draft
        self.out_of_service: list[str] = []
        self._bus_ids = _ids(net.rows("bus"))
        self._switches: dict[tuple[str, str], list[TableRow]] = {}
        for switch in net.rows("switch"):
            key = switch.text("et"), switch.reference("element")
            self._switches.setdefault(key, []).append(switch)

    def _bus(self, element: TableRow, column: str) -> str:
        if (index := element.reference(column)) not in self._bus_ids:
            raise element.problem(f"{column} is {index}, which is not in the bus table")
        return self._bus_ids[index]

    def _present(
        self, table: str, *columns: str, even_idle: bool = False
    ) -> list[tuple[TableRow, str, list[str]]]:
        """A table's elements that are in service at buses in service, with their ids and buses."""
        ids, present = _ids(self.net.rows(table)), []
        for element in self.net.rows(table):
            buses = [self._bus(element, column) for column in columns]
            if (even_idle or element.in_service) and all(b in self.draft.buses for b in buses):
                present.append((element, ids[element.index], buses))
            else:
                self.out_of_service.append(element.label)
        return present

    def add_buses(self) -> None:
        geodata = self.net.row("bus_geodata")
        for bus, name, _ in self._present("bus"):
            x, y = _coordinates(geodata.get(bus.index, bus))
            self.draft.buses[name] = Bus(name, bus.positive("vn_kv"), x=x, y=y)

    def add_lines(self) -> None:
        untyped = 0
        for element, name, ends in self._present("line", "from_bus", "to_bus", even_idle=True):
            km, parallel = element.number("length_km"), element.positive("parallel", 1)
            nf_per_km = element.number("c_nf_per_km", 0)
            max_a = 1000 * element.number("max_i_ka", 0) * element.number("df", 1) * parallel
            line = Line(
                name,
                ends[0],
                ends[1],
                r_ohm=element.number("r_ohm_per_km") * km / parallel,
                x_ohm=element.number("x_ohm_per_km") * km / parallel,
                length_km=km,
                max_a=max_a or None,
                underground=_UNDERGROUND.get(element.text("type"), is_cable(nf_per_km)),
            )
            untyped += element.text("type") not in _UNDERGROUND
            switches = self._switches.get(("l", element.index), [])
            self._add_branch(line, element, switches)
            # A cable that is open at one end is still charged from the other.
            opened = {self._bus(s, "bus") for s in switches if not s.number("closed", 1)}
            charged = [bus for bus in ends if bus not in opened and element.in_service]
            farad = nf_per_km * 1e-9 * km * parallel
            for bus in charged:
                kvar = math.tau * self.net.frequency_hz * farad * self.draft.buses[bus].kv ** 2
                self.draft.add_to_bus(bus, shunt_kvar=1000 * kvar / len(charged))
        if untyped:
            self.draft.notes.assumptions.append(
                f"The type is not given for {counted(untyped, 'line')}: assumed overhead, "
                "unless it has the capacitance of a cable."
            )

    def add_transformers(self) -> None:
        for element, name, (high, low) in self._present(
            "trafo", "hv_bus", "lv_bus", even_idle=True
        ):
            line = self._winding_pair(element, name, (high, low), "lv", "")
            self._add_branch(line, element, self._switches.get(("t", element.index), []))
        for element, name, buses in self._present("trafo3w", "hv_bus", "mv_bus", "lv_bus"):
            switches = self._switches.get(("t3", element.index), [])
            # pandapower calls the pair from high to medium "hv", and from high to low "lv".
            for side, bus, pair in (("mv", buses[1], "_hv"), ("lv", buses[2], "_lv")):
                line = self._winding_pair(element, f"{name} {side}", (buses[0], bus), side, pair)
                own = [s for s in switches if self._bus(s, "bus") in (buses[0], bus)]
                self._add_branch(line, element, own)
            self.draft.notes.warnings.append(
                f"{name} has three windings, and is taken as two separate transformers."
            )
        self.draft.notes.drop(
            "The iron losses and magnetising current of",
            [t.label for t in self.net.rows("trafo") if t.number("pfe_kw", 0)],
        )

    def _winding_pair(
        self, element: TableRow, name: str, ends: tuple[str, str], side: str, pair: str
    ) -> Line:
        rated_kv = {s: element.positive(f"vn_{s}_kv") * _tap(element, s) for s in ("hv", side)}
        high_kv, low_kv = (self.draft.buses[bus].kv for bus in ends)
        ratings = ("sn_hv_mva", f"sn_{side}_mva") if pair else ("sn_mva",)
        mva = min(map(element.positive, ratings)) * element.positive("parallel", 1)
        z_percent = element.number(f"vk{pair}_percent")
        r_percent = element.number(f"vkr{pair}_percent")
        ohm_per_percent = rated_kv[side] ** 2 / mva / 100
        return Line(
            name,
            *ends,
            r_ohm=r_percent * ohm_per_percent,
            x_ohm=math.sqrt(max(z_percent**2 - r_percent**2, 0)) * ohm_per_percent,
            max_a=1000 * mva * element.positive("df", 1) / (math.sqrt(3) * low_kv),
            ratio=(rated_kv[side] / low_kv) / (rated_kv["hv"] / high_kv),
        )

    def add_couplers(self) -> None:
        """Switches between two buses, and series impedances."""
        ids = _ids(self.net.rows("switch"))
        for switch in self.net.rows("switch"):
            if switch.text("et") == "b":
                start, end = self._bus(switch, "bus"), self._bus(switch, "element")
                if start in self.draft.buses and end in self.draft.buses:
                    line = Line(ids[switch.index], start, end, switch.number("z_ohm", 0), 0.0)
                    self._add_branch(line, switch, [switch])
        for element, name, (start, end) in self._present("impedance", "from_bus", "to_bus"):
            base_ohm = self.draft.buses[end].kv ** 2 / element.positive("sn_mva")
            r_ohm, x_ohm = (element.number(column) * base_ohm for column in ("rft_pu", "xft_pu"))
            self.draft.lines.append(Line(name, start, end, r_ohm, x_ohm))

    def _add_branch(self, line: Line, element: TableRow, switches: Sequence[TableRow]) -> None:
        kinds = {_SWITCH_KINDS.get(switch.text("type").lower(), "remote") for switch in switches}
        is_open = not element.in_service or not all(s.number("closed", 1) for s in switches)
        kind = next((k for k in _BY_USEFULNESS if k in kinds), "remote" if is_open else None)
        self.draft.lines.append(replace(line, switch=kind, normally_open=is_open))

    def add_loads(self) -> None:
        for table in ("load", "asymmetric_load"):
            for element, _, (bus,) in self._present(table, "bus"):
                kw, kvar = _power(element)
                self.draft.add_to_bus(bus, kw=kw, kvar=kvar)
        for motor, _, (bus,) in self._present("motor", "bus"):
            share = motor.number("loading_percent", 100) / motor.positive("efficiency_percent", 100)
            kw = 1000 * motor.number("pn_mech_mw") * share * motor.number("scaling", 1)
            kvar = kw * math.tan(math.acos(min(motor.positive("cos_phi"), 1)))
            self.draft.add_to_bus(bus, kw=kw, kvar=kvar)
        for ward, _, (bus,) in self._present("ward", "bus"):
            kw = 1000 * (ward.number("ps_mw") + ward.number("pz_mw"))
            kvar, shunt_kvar = 1000 * ward.number("qs_mvar"), -1000 * ward.number("qz_mvar")
            self.draft.add_to_bus(bus, kw=kw, kvar=kvar, shunt_kvar=shunt_kvar)
        for shunt, _, (bus,) in self._present("shunt", "bus"):
            kv = self.draft.buses[bus].kv
            scale = shunt.number("step", 1) * (kv / shunt.positive("vn_kv", kv)) ** 2
            kw, kvar = _power(shunt)
            self.draft.add_to_bus(bus, kw=kw * scale, shunt_kvar=-kvar * scale)
        dependent = [
            element.label
            for element in self.net.rows("load")
            if any(element.number(c, 0) for c in element.cells if c.startswith("const_"))
        ]
        self.draft.notes.drop("The dependence on voltage of", dependent)

    def add_substations(self) -> None:
        for grid, name, (bus,) in self._present("ext_grid", "bus"):
            self._add_substation(grid, name, bus)

    def _add_substation(self, element: TableRow, name: str, bus: str) -> None:
        max_mw = element.number("max_p_mw", 0)
        max_kw = 1000 * max_mw if 0 < max_mw < 1e5 else None
        vm_pu = element.number("vm_pu", 1)
        self.draft.sources.append(Source(name, bus, "substation", max_kw, None, vm_pu, True))

    def add_generators(self) -> None:
        results, regulating, standby = self.net.row("res_gen"), [], []
        for gen, name, (bus,) in self._present("gen", "bus", even_idle=True):
            if gen.in_service and gen.number("slack", 0):
                self._add_substation(gen, name, bus)
            elif gen.in_service and gen.number("p_mw"):
                mvar = results[gen.index].number("q_mvar", 0) if gen.index in results else 0
                self._add_running(gen, name, bus, _power(gen)[0], 1000 * mvar)
                regulating.append(name)
            else:
                source = Source(name, bus, "generator", _rating_kw(gen), grid_forming=True)
                self.draft.sources.append(source)
                standby.append(name)
        for table in ("sgen", "asymmetric_sgen"):
            for element, name, (bus,) in self._present(table, "bus"):
                self._add_running(element, name, bus, *_power(element))
        if regulating:
            self.draft.notes.warnings.append(
                f"Voltage control is not modelled, so the reactive power of {listing(regulating)} "
                "stays as in the file's results, or at zero if it has none."
            )
        if standby:
            self.draft.notes.assumptions.append(
                f"Idle generators are on standby and can form an island: {listing(standby)}."
            )

    def _add_running(self, element: TableRow, name: str, bus: str, kw: float, kvar: float) -> None:
        output_kw = max(kw, 0.0)
        max_kw = max(_rating_kw(element), output_kw)
        self.draft.sources.append(Source(name, bus, "generator", max_kw, output_kw=output_kw))
        self.draft.add_to_bus(bus, kw=output_kw - kw, kvar=-kvar)

    def add_storage(self) -> None:
        assumptions = self.draft.notes.assumptions
        unsized, charging = [], []
        for element, name, (bus,) in self._present("storage", "bus"):
            taken_kw, kvar = _power(element)
            max_kw = max(_rating_kw(element), abs(taken_kw))
            if (full_mwh := element.optional("max_e_mwh")) is None:
                full_mwh = ASSUMED_STORAGE_H * max_kw / 1000
                unsized.append(name)
            stored_mwh = full_mwh * element.number("soc_percent", 100) / 100
            energy_kwh = 1000 * max(stored_mwh - element.number("min_e_mwh", 0), 0)
            output_kw = -taken_kw if taken_kw < 0 else None
            source = Source(name, bus, "storage", max_kw, grid_forming=output_kw is None)
            self.draft.sources.append(replace(source, output_kw=output_kw, energy_kwh=energy_kwh))
            self.draft.add_to_bus(bus, kw=max(taken_kw, 0), kvar=kvar)
            if taken_kw > 0:
                charging.append(name)
        if self.net.rows("storage"):
            assumptions.append(
                "Storage is full unless it has a soc_percent, and can form an island unless "
                "it is discharging."
            )
        if unsized:
            assumptions.append(
                f"max_e_mwh is not given for {listing(unsized)}: assumed "
                f"{ASSUMED_STORAGE_H:g} hours at full power."
            )
        if charging:
            assumptions.append(f"The charging power of {listing(charging)} is counted as load.")


def _power(element: TableRow) -> tuple[float, float]:
    """Its kW and kvar over all phases, as scaled."""
    phases = ("_a", "_b", "_c") if element.table.startswith("asymmetric") else ("",)
    scale = 1000 * element.number("scaling", 1)
    return (
        scale * sum(element.number(f"p{phase}_mw") for phase in phases),
        scale * sum(element.number(f"q{phase}_mvar", 0) for phase in phases),
    )


def _rating_kw(element: TableRow) -> float:
    ratings = (element.number(column, 0) for column in ("max_p_mw", "sn_mva", "p_mw"))
    return 1000 * next((mw for mw in ratings if 0 < mw < 1e5), 0.0)


def _tap(transformer: TableRow, side: str) -> float:
    """What the tap changer multiplies this side's rated voltage by."""
    # Version 3 leaves the taps alone unless they have a type, and version 2 has no such column.
    kind = transformer.cells.get("tap_changer_type", "Ratio")
    if kind not in ("Ratio", "Symmetrical") or transformer.text("tap_side") != side:
        return 1.0
    neutral = transformer.number("tap_neutral", 0)
    steps = transformer.number("tap_pos", neutral) - neutral
    change = steps * transformer.number("tap_step_percent", 0) / 100
    angle = math.radians(transformer.number("tap_step_degree", 0))
    return math.hypot(1 + change * math.cos(angle), change * math.sin(angle)) or math.nan


def _coordinates(element: TableRow) -> tuple[float, float] | tuple[None, None]:
    """From the x and y of version 2, or the GeoJSON point of version 3."""
    point = element.cells.get("geo")
    try:
        if point is None:
            x, y = element.cells["x"], element.cells["y"]
        else:
            x, y = (json.loads(point) if isinstance(point, str) else point)["coordinates"][:2]
        return (float(x), float(y)) if math.isfinite(x + y) else (None, None)
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        return None, None
