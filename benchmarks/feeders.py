"""A synthetic utility of any size, from a seed: substations, feeders, laterals, ties and towns.

Its figures are typical of overhead 12.47 kV systems, and describe no real one.
"""

import cmath
import math
import random
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from twin.grid.network import Bus, Line, Network, Source, SwitchKind
from twin.grid.operating_model import Grid

_KV = 12.47
_BUSES_PER_FEEDER = 250
_FEEDERS_PER_SUBSTATION = 5
_TRUNK_SHARE = 0.16
_TRUNK_KM = 6.0
_FEEDER_KW = (3000, 5500)
_SECTIONS = 5
_TRUNK = (complex(0.19, 0.39), 530.0)
_LATERAL = (complex(0.55, 0.45), 230.0)
"""Ohms for each km, and amperes."""
_LEAST_BUSES = 20
_KM_PER_DEGREE = 111.2


@dataclass
class _Utility:
    rng: random.Random
    buses: list[Bus] = field(default_factory=list)
    place: list[complex] = field(default_factory=list)
    """Kilometres east and north."""
    lines: list[Line] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    trunks: list[list[int]] = field(default_factory=list)

    def add_bus(self, place: complex, kw: float = 0.0) -> int:
        kw = round(kw, 1)
        is_critical = kw > 0 and self.rng.random() < 0.015
        name, customers = f"B{len(self.buses)}", math.ceil(kw / 4)
        self.buses.append(Bus(name, _KV, kw, round(0.33 * kw, 1), customers, is_critical))
        self.place.append(place)
        return len(self.buses) - 1

    def join(
        self, a: int, b: int, wire: tuple[complex, float], switch: SwitchKind | None, tie: bool
    ) -> None:
        km = round(max(abs(self.place[a] - self.place[b]), 0.02), 3)
        name, z = f"{'T' if tie else 'L'}{len(self.lines)}", wire[0] * km
        ends = self.buses[a].id, self.buses[b].id
        self.lines.append(Line(name, *ends, z.real, z.imag, km, wire[1], switch, tie))


def synthetic_network(
    buses: int, seed: int = 1, *, lat: float = 28.43, lon: float = -81.32
) -> Network:
    """Exactly `buses` buses, around a place. A feeder has some 250 of them and 3 to 5.5 MW.

    Each feeder has a breaker, a recloser, three sectionalising switches, fused laterals and up to
    two ties. One in four has a standby generator, and one in ten a battery.
    """
    if buses < _LEAST_BUSES:
        raise ValueError(f"A synthetic network has at least {_LEAST_BUSES} buses.")
    utility = _Utility(random.Random(seed))
    feeders = max(2, round(buses / _BUSES_PER_FEEDER))
    substations = math.ceil(feeders / _FEEDERS_PER_SUBSTATION)
    sizes = [len(share) for share in np.array_split(range(buses - substations), feeders)]
    across = math.ceil(math.sqrt(substations))
    for number in range(substations):
        row, column = divmod(number, across)
        head = utility.add_bus(complex(column + row % 2 / 2, row * 0.87) * 1.7 * _TRUNK_KM)
        own = sizes[number::substations]
        name, max_kw = f"SUB{number + 1}", 6500.0 * len(own)
        utility.sources.append(Source(name, f"B{head}", "substation", max_kw, vm_pu=1.03))
        turned = utility.rng.uniform(0, math.tau)
        for k, size in enumerate(own):
            _add_feeder(utility, head, size, turned + math.tau * k / _FEEDERS_PER_SUBSTATION)
    _add_ties(utility)
    middle = sum(utility.place) / buses
    east_km = _KM_PER_DEGREE * math.cos(math.radians(lat))
    placed = tuple(
        replace(bus, lat=lat + at.imag / _KM_PER_DEGREE, lon=lon + at.real / east_km)
        for bus, at in zip(utility.buses, (p - middle for p in utility.place), strict=True)
    )
    return Network(placed, tuple(utility.lines), tuple(utility.sources))


def lines_down(grid: Grid, count: int, seed: int) -> list[str]:
    """Ids of lines, drawn with a chance that goes with their length."""
    lines = grid.network.lines
    km = np.array([line.length_km for line in lines])
    drawn = np.random.default_rng(seed).choice(len(lines), count, replace=False, p=km / km.sum())
    return [lines[k].id for k in drawn]


def _add_feeder(utility: _Utility, head: int, size: int, bearing: float) -> None:
    rng = utility.rng
    spans = max(_SECTIONS, round(size * _TRUNK_SHARE))
    mean_kw = rng.uniform(*_FEEDER_KW) / size
    switch_at: dict[int, SwitchKind] = {
        spans * k // _SECTIONS: kind
        for k, kind in enumerate(("recloser", "remote", "recloser", "manual", "remote"))
    }
    trunk, above = [], head
    for span in range(spans):
        step = cmath.rect(_TRUNK_KM / spans, bearing + rng.gauss(0, 0.3))
        bus = utility.add_bus(utility.place[above] + step, mean_kw * rng.uniform(0.2, 1.8))
        utility.join(above, bus, _TRUNK, switch_at.get(span), tie=False)
        trunk.append(above := bus)
    utility.trunks.append(trunk)
    left = size - spans
    while left:
        count = min(left, rng.randint(4, 20))
        side = bearing + rng.choice((-1, 1)) * math.pi / 2
        _add_lateral(utility, rng.choice(trunk[spans // 8 :]), count, side, mean_kw)
        left -= count
    number, host = len(utility.trunks), f"B{rng.choice(trunk[spans // 2 :])}"
    if number % 4 == 1:
        utility.sources.append(Source(f"G{number}", host, "generator", 1000, 750, 1.0, True))
    if number % 10 == 2:
        battery = Source(f"BAT{number}", host, "storage", 500, 400, 1.0, True, energy_kwh=2000)
        utility.sources.append(battery)


def _add_lateral(utility: _Utility, tap: int, count: int, bearing: float, mean_kw: float) -> None:
    rng, lateral = utility.rng, [tap]
    for _ in range(count):
        above = rng.choice(lateral[1:][-2:] or lateral)
        step = cmath.rect(rng.uniform(0.06, 0.16), bearing + rng.gauss(0, 0.6))
        bus = utility.add_bus(utility.place[above] + step, mean_kw * rng.uniform(0.2, 1.8))
        utility.join(above, bus, _LATERAL, "fuse" if above == tap else None, tie=False)
        lateral.append(bus)


def _add_ties(utility: _Utility) -> None:
    """From the end and the middle of each trunk to the nearest other, away from its substation."""
    outer = [(f, bus) for f, trunk in enumerate(utility.trunks) for bus in trunk[len(trunk) // 3 :]]
    points = [(utility.place[bus].real, utility.place[bus].imag) for _, bus in outer]
    index, tied = KDTree(points), set()
    for feeder, trunk in enumerate(utility.trunks):
        for bus, kind in ((trunk[-1], "remote"), (trunk[len(trunk) // 2], "manual")):
            at = utility.place[bus]
            _, nearest = index.query((at.real, at.imag), min(len(outer), 2 * len(trunk)))
            other, far = next(outer[k] for k in nearest if outer[k][0] != feeder)
            if (pair := frozenset((feeder, other))) not in tied:
                tied.add(pair)
                utility.join(bus, far, _TRUNK, "remote" if kind == "remote" else "manual", tie=True)
