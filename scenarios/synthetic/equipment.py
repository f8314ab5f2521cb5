"""Put conductors, switches and customers on a feeder's route. Every figure is illustrative."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from scenarios.synthetic.draws import Draws
from scenarios.synthetic.land import Land
from scenarios.synthetic.routes import Route
from twin.grid.network import Bus, Line, SwitchKind

KV = 12.47
_KVAR_PER_KW = 0.25
_SECTION_BUSES = 28
"""The main line has a switch after about this many buses, counting those of its laterals."""


class Conductor(NamedTuple):
    r_ohm_per_km: float
    x_ohm_per_km: float
    max_a: float


HEAVY = Conductor(0.13, 0.38, 650.0)
LIGHT = Conductor(0.30, 0.42, 380.0)
LATERAL = Conductor(0.85, 0.50, 180.0)
EXIT_CABLE = Conductor(0.08, 0.12, 600.0)
CABLE = Conductor(0.65, 0.16, 170.0)


@dataclass(frozen=True, slots=True)
class Site:
    """A bus's id, and its place on the land."""

    bus: str
    east_m: int
    north_m: int


def bus_at(land: Land, site: Site, load_kw: float = 0.0, **more: Any) -> Bus:
    lat, lon = land.lat_lon(site.east_m, site.north_m)
    kw, kvar = round(load_kw, 1), round(load_kw * _KVAR_PER_KW, 1)
    return Bus(site.bus, KV, kw, kvar, lat=lat, lon=lon, **more)


def line_between(line: str, start: Site, end: Site, conductor: Conductor, **more: Any) -> Line:
    km = math.isqrt((start.east_m - end.east_m) ** 2 + (start.north_m - end.north_m) ** 2) / 1000
    r_ohm, x_ohm = round(conductor.r_ohm_per_km * km, 5), round(conductor.x_ohm_per_km * km, 5)
    return Line(line, start.bus, end.bus, r_ohm, x_ohm, km, conductor.max_a, **more)


class Feeder:
    """The buses and lines of feeder `number`, from its breaker at `station` outwards."""

    def __init__(
        self, number: int, name: str, station: Site, route: Route, land: Land, draws: Draws
    ) -> None:
        self.route, self._draws = route, draws
        self.sites = {
            lot: Site(f"B{number}-{k}", *land.place_m(lot, draws))
            for k, lot in enumerate(route.behind, start=1)
        }
        urban = dict(zip(self.sites, land.urban[list(self.sites)].tolist(), strict=True))
        self.buses = [self._bus(land, site, urban[lot]) for lot, site in self.sites.items()]
        self.lines = [
            line_between(
                f"CB{number}",
                station,
                self.sites[route.head],
                EXIT_CABLE,
                switch="recloser",
                underground=True,
                name=f"{name} breaker",
                feeder=name,
            )
        ]
        switches, age_years = self._main_line_switches(), float(draws.whole(10, 35))
        classes: dict[int, str | None] = {}
        for lot, site in list(self.sites.items())[1:]:
            above, switch = route.above[lot], switches.get(lot)
            if lot in route.main_line:
                classes[lot] = "trimmed"
            elif above in route.main_line:
                classes[lot], switch = self._lateral_class(urban[lot]), "fuse"
            else:
                classes[lot] = classes[above]
            is_buried = classes[lot] is None
            self.lines.append(
                line_between(
                    f"L{site.bus[1:]}",
                    self.sites[above],
                    site,
                    CABLE if is_buried else self._overhead(lot),
                    switch=switch,
                    underground=is_buried,
                    pole_age_years=None if is_buried else age_years,
                    fragility_class=classes[lot],
                )
            )

    def _bus(self, land: Land, site: Site, urban: float) -> Bus:
        customers = round((3.4 + 9 * urban) * self._draws.between(0.2, 1.8))
        return bus_at(land, site, customers * self._draws.between(2.2, 3.8), customers=customers)

    def _lateral_class(self, urban: float) -> str | None:
        """Its fragility class, or None if it is underground, as more are in towns."""
        if self._draws.chance(0.08 + 0.37 * urban):
            return None
        return "wooded" if self._draws.chance(0.4) else "open"

    def _overhead(self, lot: int) -> Conductor:
        if lot not in self.route.main_line:
            return LATERAL
        return HEAVY if 3 * self.route.behind[lot] > len(self.sites) else LIGHT

    def _main_line_switches(self) -> dict[int, SwitchKind]:
        """Sectionalizing switches, of which the one nearest half-way is a recloser."""
        route, draws = self.route, self._draws
        switches: dict[int, SwitchKind] = {}
        in_section: Counter[int] = Counter()
        for lot in reversed(list(self.sites)[1:]):
            in_section[lot] += 1
            is_near_head = route.behind[lot] > len(self.sites) - _SECTION_BUSES // 2
            if lot in route.main_line and in_section[lot] >= _SECTION_BUSES and not is_near_head:
                switches[lot] = "remote" if draws.chance(0.35) else "manual"
            else:
                in_section[route.above[lot]] += in_section[lot]
        if switches:
            middle = min(switches, key=lambda lot: abs(2 * route.behind[lot] - len(self.sites)))
            switches[middle] = "recloser"
        return switches
