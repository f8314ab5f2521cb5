"""Which lines the wind breaks, when, and how badly.

Everything rests on the cumulative hazard H = -ln(chance of surviving so far), which adds up over
components and over hours. A line fails when its H passes one exponential draw. That has the
same law as a draw for every component in every row, and costs one draw a line.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.grid.network import Network
from twin.hazard import fragility_curves as curves
from twin.hazard.exposure import Exposure, exposure_of
from twin.hazard.fragility import CURVE_KEYS, Fragility
from twin.hazard.wind import Wind
from twin.random_streams import keys_of, uniforms
from twin.settings import Duration

_CAUSES = ("pole", "conductor", "tree")
_POLE, _CONDUCTOR, _TREE = range(3)
_CERTAIN = 1e4
"""The hazard that stands for a chance of 1, so that sums and differences stay finite."""
_BLOCK = 250_000
"""The most values in one temporary array, which bounds the memory on a large network."""
_RISKS_REMEMBERED = 100_000


@dataclass(frozen=True, slots=True)
class Failure:
    """A line that the wind brings down, with all that the rest of the storm breaks on it."""

    line: int
    at_h: float
    poles: int
    spans: int
    """Conductor sections, of up to ten spans, to repair. With `poles`, at least one."""
    cause: str
    """What broke first: `pole`, `conductor` or `tree`."""
    repair_h: Duration | None = None
    cost: float | None = None
    """The repair time and the cost of the line's class, where it has them."""
    tree: bool = False
    """For scripted damage: whether a tree lies on it."""


class Hazard:
    """One wind over one network. Resolve a Gumbel wind with `Wind.for_seed` first.

    A failure happens at the start of its wind row. Raises `InputError` for an unknown class.
    """

    def __init__(self, network: Network, wind: Wind, fragility: Fragility) -> None:
        by_place = wind.track is not None and network.has_geography
        self._exposure = exposure_of(network, fragility, by_place=by_place)
        self._ids = [line.id for line in network.lines]
        self._keys = keys_of(self._ids)
        self._t_h = wind.t_h
        self._cumulative = _cumulative_hazard(self._exposure, wind, fragility, by_place)
        self._total = self._before(len(wind.t_h))
        self._risks: dict[int, Floats] = {}
        self.warnings: tuple[str, ...] = self._exposure.warnings if wind.t_h else ()

    def risk(self, t_h: float) -> Floats:
        """Each line's chance of failing after `t_h`, if it stands then. Read-only."""
        row = bisect_right(self._t_h, t_h)
        if (risk := self._risks.get(row)) is None:
            if len(self._risks) * len(self._ids) > _RISKS_REMEMBERED:
                self._risks = {}
            risk = self._risks[row] = _chance(self._total - self._before(row))
            risk.flags.writeable = False
        return risk

    def risk_between(self, after_h: float, until_h: float) -> Floats:
        """Each line's chance of failing after `after_h` and by `until_h`, if it stands at first."""
        first, last = (bisect_right(self._t_h, t_h) for t_h in (after_h, max(after_h, until_h)))
        return _chance(self._before(last) - self._before(first))

    def failures(self, seed: int, after_h: float = -1.0) -> list[Failure]:
        """The failures later than `after_h`, given that every line stands then.

        They are sorted by time, then by id; a line fails at most once. A line that this seed
        spares until `after_h` fails just as it does in the whole storm.
        """
        limit = -np.log(uniforms(seed, "failure", self._keys))
        if first_row := bisect_right(self._t_h, after_h):
            borne = self._before(first_row)
            afresh = borne - np.log(uniforms(seed, "failure again", self._keys))
            limit = np.where(limit > borne, limit, afresh)
        lines = np.flatnonzero(limit <= self._total)
        if not len(lines):
            return []
        failures = self._describe(seed, lines, limit[lines])
        failures.sort(key=lambda failure: (failure.at_h, self._ids[failure.line]))
        return failures

    def _before(self, row: int) -> Floats:
        """Each line's cumulative hazard over the rows before this one."""
        exposure = self._exposure
        hazard: Floats = (self._cumulative[:, exposure.group, row] * exposure.amounts).sum(axis=0)
        return hazard

    def _rows_reaching(self, lines: Ints, limit: Floats) -> Ints:
        """The wind row in which each line's cumulative hazard reaches its limit."""
        group, amounts = self._exposure.group[lines], self._exposure.amounts[:, lines]
        rows = np.empty(len(lines), dtype=np.int64)
        for block in _blocks(len(lines), 3 * len(self._t_h)):
            units = self._cumulative.take(group[block], axis=1)
            reached = np.einsum("clr,cl->lr", units, amounts[:, block]) >= limit[block, None]
            # The limit is within the line's total, whatever this other order of summing gives.
            reached[:, -1] = True
            rows[block] = reached.argmax(axis=1) - 1
        return rows

    def _describe(self, seed: int, lines: Ints, limit: Floats) -> list[Failure]:
        exposure, keys = self._exposure, self._keys[lines]
        group, amounts = exposure.group[lines], exposure.amounts[:, lines]
        rows = self._rows_reaching(lines, limit)
        before = self._cumulative[:, group, rows] * amounts
        during = self._cumulative[:, group, rows + 1] * amounts - before
        shares = during.cumsum(axis=0)
        causes = (shares[:-1] < uniforms(seed, "cause", keys) * shares[-1]).sum(axis=0)

        # The other components face what is left of the storm from the very instant of the first
        # break, so that the counts do not depend on the length of a row.
        elapsed = (limit - before.sum(axis=0)) / shares[-1]
        left = self._cumulative[:, group, -1] * amounts - before - elapsed * during
        by_pole = causes == _POLE
        poles = _broken(amounts[_POLE], by_pole, left[_POLE], uniforms(seed, "poles", keys))
        sections = _broken(
            exposure.sections[lines].astype(np.float64),
            ~by_pole,
            left[_CONDUCTOR] + left[_TREE],
            uniforms(seed, "sections", keys),
        )
        classes = [exposure.classes[i] for i in exposure.class_of[group].tolist()]
        return [
            Failure(line, self._t_h[row], n_poles, n_sections, _CAUSES[cause], c.repair_h, c.cost)
            for line, row, n_poles, n_sections, cause, c in zip(
                lines.tolist(),
                rows.tolist(),
                poles,
                sections,
                causes.tolist(),
                classes,
                strict=True,
            )
        ]


def _chance(hazard: Floats) -> Floats:
    return np.abs(np.expm1(-hazard))


def _broken(counts: Floats, first: Flags, hazard: Floats, quantiles: Floats) -> list[int]:
    """How many of each line's like components break, if they share `hazard` between them.

    Where `first` is set, one of them is broken already.
    """
    each = hazard / np.maximum(counts, 1)
    return [
        broken + _binomial_quantile(int(count) - broken, rate, quantile)
        for count, broken, rate, quantile in zip(
            counts.tolist(), first.tolist(), each.tolist(), quantiles.tolist(), strict=True
        )
    ]


def _binomial_quantile(count: int, hazard: float, quantile: float) -> int:
    """The inverse of the binomial distribution whose chance is 1 - exp(-hazard)."""
    if count == 0 or hazard <= 0:
        return 0
    if hazard > 30:
        return count
    # In logarithms, since the chance that nothing breaks on a long line underflows.
    log_odds, log_chance = math.log(math.expm1(hazard)), -count * hazard
    broken, total = 0, math.exp(log_chance)
    while total < quantile and broken < count:
        log_chance += log_odds + math.log((count - broken) / (broken + 1))
        broken += 1
        total += math.exp(log_chance)
    return broken


def _cumulative_hazard(
    exposure: Exposure, wind: Wind, fragility: Fragility, by_place: bool
) -> Floats:
    """The hazard of one unit of each cause, for each group, before each row and at the end."""
    groups, rows = len(exposure.class_of), len(wind.t_h)
    cumulative = np.zeros((len(_CAUSES), groups, rows + 1))
    if not rows:
        return cumulative
    step_h = np.diff((*wind.t_h, wind.end_h))
    for block in _blocks(groups, rows):
        if by_place:
            gust_ms = wind.gusts_at(exposure.lat[block], exposure.lon[block])
        else:
            gust_ms = np.array([wind.gust_ms], dtype=np.float64)
        with np.errstate(divide="ignore"):
            hazard = np.minimum(-np.log1p(-_chances(gust_ms, exposure, block, fragility)), _CERTAIN)
        if fragility.draw == "hourly":
            cumulative[:_TREE, block, 1:] = np.cumsum(hazard * step_h, axis=-1)
        else:
            cumulative[:_TREE, block, 1:] = np.maximum.accumulate(hazard, axis=-1)
        if fragility.trees:
            rate = np.minimum(curves.tree_faults_per_km_h(gust_ms, fragility.trees), _CERTAIN)
            cumulative[_TREE, block, 1:] = np.cumsum(rate * step_h, axis=-1)
    for position, line_class in enumerate(exposure.classes):
        if line_class.endurance_h is not None:
            members = exposure.class_of == position
            is_past = np.append(np.array((-1.0, *wind.t_h[:-1])) >= line_class.endurance_h, True)
            cumulative[:_TREE, members] = cumulative[:_TREE, members, -1:] * is_past
    return cumulative


def _chances(gust_ms: Floats, exposure: Exposure, block: slice, fragility: Fragility) -> Floats:
    """The chance of failure of one pole, and of one unit of conductor, by group and row."""
    class_of, age_years = exposure.class_of[block], exposure.age_years[block, None]
    scales = np.array([line_class.median_scale or 1.0 for line_class in exposure.classes])
    felt_ms = gust_ms / (fragility.median_scale * scales[class_of, None])
    if fragility.model == "timber":
        pole = curves.three_pole_chance(felt_ms, age_years, fragility.adjacent_load_factor)
        return np.array([pole, curves.span_chance(felt_ms)])
    felt_ms /= curves.ageing(age_years)
    chance = np.zeros_like(felt_ms)
    for position, line_class in enumerate(exposure.classes):
        if fragility.model in CURVE_KEYS and not line_class.lacks(fragility.model):
            members = class_of == position
            chance[members] = curves.class_chance(felt_ms[members], fragility.model, line_class)
    return np.array([chance, chance])


def _blocks(count: int, width: int) -> list[slice]:
    size = max(_BLOCK // width, 1)
    return [slice(first, first + size) for first in range(0, count, size)]
