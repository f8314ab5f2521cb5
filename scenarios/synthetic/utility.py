"""A whole synthetic network: substations, feeders, ties and critical facilities."""

import math
from itertools import islice
from typing import NamedTuple

from scenarios.synthetic.draws import Draws
from scenarios.synthetic.equipment import CABLE, LIGHT, Feeder, Site, bus_at, line_between
from scenarios.synthetic.land import Land
from scenarios.synthetic.routes import route_feeders
from scenarios.synthetic.territories import territories
from twin.grid.network import Bus, Line, Network, Source

_FIRST_WORDS = (
    *("Fable", "Figment", "Mirage", "Storybook", "Daydream", "Pretend", "Phantom", "Riddle"),
    *("Whimsy", "Nowhere", "Tall Tale", "Moonbeam", "Folly", "Reverie", "Makebelieve", "Mock"),
    "Fairytale",
)
_LAST_WORDS = (
    *("Creek", "Springs", "Grove", "Hammock", "Prairie", "Junction", "Lake", "Ridge", "Crossing"),
    *("Park", "Slough", "Corners", "Heights"),
)
_SUBSTATION_PU = 1.03
_HEADROOM, _RATING_STEP_KW = 1.3, 2500
_FUEL_H = 72


class _Facility(NamedTuple):
    code: str
    title: str
    load_kw: float
    one_in: int
    """One substation in this many has one, starting with that which has most customers."""
    generator_kw: float | None = None


_FACILITIES = (
    _Facility("H", "Hospital", 900.0, 5, generator_kw=1250.0),
    _Facility("W", "Water Plant", 350.0, 3),
    _Facility("E", "Storm Shelter", 120.0, 2),
)


class _Substation(NamedTuple):
    place: str
    site: Site
    feeders: list[Feeder]


def synthetic_network(feeders: int, seed: int = 1) -> Network:
    """A utility in inland Florida, with about 200 buses and 1,300 customers for each feeder.

    Substation N is the source `SUBN` at bus `SN`. Feeder N has the breaker `CBN`, the buses
    `BN-1`, `BN-2`... and the lines `LN-2`, `LN-3`... that lead to them.
    """
    if feeders < 1:
        raise ValueError("A utility needs at least one feeder.")
    draws = Draws(seed)
    land = Land(feeders, draws)
    areas = list(territories(land, feeders, draws))
    routes, ties = route_feeders(land, [s for area in areas for s in area.sectors], draws)
    numbered, substations = enumerate(routes, start=1), []
    for count, area in enumerate(areas):
        place, site = _place_name(count), Site(f"S{count + 1}", *land.place_m(area.site, draws))
        own = enumerate(islice(numbered, len(area.sectors)), start=1)
        built = [Feeder(n, f"{place} {k}", site, route, land, draws) for k, (n, route) in own]
        substations.append(_Substation(place, site, built))
    generators = _add_facilities(substations, land, draws)

    every = [feeder for substation in substations for feeder in substation.feeders]
    buses: list[Bus] = [bus_at(land, s.site, name=f"{s.place} Substation") for s in substations]
    buses += (bus for feeder in every for bus in feeder.buses)
    lines: list[Line] = [line for feeder in every for line in feeder.lines]
    lines += (
        line_between(
            f"T{one + 1}-{other + 1}",
            every[one].sites[here],
            every[other].sites[there],
            LIGHT,
            switch="remote" if draws.chance(0.5) else "manual",
            normally_open=True,
            fragility_class="trimmed",
        )
        for (one, here), (other, there) in sorted(ties)
    )
    return Network(tuple(buses), tuple(lines), (*map(_supply, substations), *generators))


def _place_name(count: int) -> str:
    """The lists' lengths share no factor, so every pair comes up before any comes again."""
    name = f"{_FIRST_WORDS[count % len(_FIRST_WORDS)]} {_LAST_WORDS[count % len(_LAST_WORDS)]}"
    again = count // (len(_FIRST_WORDS) * len(_LAST_WORDS))
    return f"{name} No. {again + 1}" if again else name


def _supply(substation: _Substation) -> Source:
    load_kw = math.fsum(bus.load_kw for feeder in substation.feeders for bus in feeder.buses)
    return Source(
        f"SUB{substation.site.bus[1:]}",
        substation.site.bus,
        "substation",
        max_kw=float(math.ceil(_HEADROOM * load_kw / _RATING_STEP_KW) * _RATING_STEP_KW),
        vm_pu=_SUBSTATION_PU,
        grid_forming=True,
        name=f"{substation.place} Substation",
    )


def _add_facilities(substations: list[_Substation], land: Land, draws: Draws) -> list[Source]:
    """Each has a cable of its own from a main line. Returns their standby generators."""
    ranked = sorted(substations, key=lambda s: -sum(map(_customers, s.feeders)) // len(s.feeders))
    generators = []
    for turn, kind in enumerate(_FACILITIES):
        for count, substation in enumerate(ranked[: math.ceil(len(ranked) / kind.one_in)], start=1):
            feeder = sorted(substation.feeders, key=_customers)[~turn % len(substation.feeders)]
            taps = [site for lot, site in feeder.sites.items() if lot in feeder.route.main_line]
            tap, name = taps[draws.whole(0, len(taps) // 2)], f"{substation.place} {kind.title}"
            site = Site(f"{kind.code}{count}", tap.east_m + 55, tap.north_m + 55)
            feeder.buses.append(
                bus_at(land, site, kind.load_kw, customers=1, critical=True, name=name)
            )
            # A generator can carry its building only if a switch parts the two from the feeder.
            switch = "recloser" if kind.generator_kw else "fuse"
            feeder.lines.append(
                line_between(f"L{site.bus}", tap, site, CABLE, switch=switch, underground=True)
            )
            if kind.generator_kw:
                generators.append(
                    Source(
                        f"G{site.bus}",
                        site.bus,
                        "generator",
                        max_kw=kind.generator_kw,
                        grid_forming=True,
                        energy_kwh=_FUEL_H * kind.generator_kw,
                        name=f"{name} generator",
                    )
                )
    return generators


def _customers(feeder: Feeder) -> int:
    return sum(bus.customers for bus in feeder.buses)
