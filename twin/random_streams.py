"""Keyed randomness: a draw depends on its seed, purpose and id, and on nothing else.

No generator is advanced, so the order of draws, of rows and of workers cannot change a result.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.settings import Duration, Normal, Poisson

_STANDARD = NormalDist()


def _hash(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")


def uniform(seed: int, purpose: str, name: str = "") -> float:
    """One draw, strictly between 0 and 1."""
    return ((_hash(f"{seed}/{purpose}/{name}") >> 12) + 0.5) / 2**52


def keys_of(names: Iterable[str]) -> NDArray[np.uint64]:
    """Ids as the keys of `uniforms`. Work them out once for a network."""
    return np.array([_hash(name) for name in names], dtype=np.uint64)


def uniforms(seed: int, purpose: str, keys: NDArray[np.uint64]) -> Floats:
    """One draw for each key, strictly between 0 and 1, by the SplitMix64 finaliser."""
    mixed = keys + np.uint64(_hash(f"{seed}/{purpose}"))
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    return ((mixed >> np.uint64(12)).astype(np.float64) + 0.5) / 2**52


def draw_h(duration: Duration, seed: int, purpose: str, name: str) -> float:
    """Hours drawn from a duration, by the inverse of its distribution."""
    if isinstance(duration, Normal):
        mean, spread = duration.normal
        if spread == 0:
            return mean
        below_zero = _STANDARD.cdf(-mean / spread)
        quantile = below_zero + uniform(seed, purpose, name) * (1 - below_zero)
        return mean + spread * _STANDARD.inv_cdf(min(quantile, 1 - 1e-16))
    if isinstance(duration, Poisson):
        return _poisson_quantile(duration.poisson, uniform(seed, purpose, name))
    return duration


@lru_cache(maxsize=256)
def mean_h(duration: Duration) -> float:
    """The mean of what `draw_h` draws."""
    if isinstance(duration, Normal):
        mean, spread = duration.normal
        if spread == 0:
            return mean
        return mean + spread * _STANDARD.pdf(mean / spread) / _STANDARD.cdf(mean / spread)
    return duration.poisson if isinstance(duration, Poisson) else float(duration)


def _poisson_quantile(mean: float, quantile: float) -> float:
    count, chance = 0, math.exp(-mean)
    total = chance
    while total < quantile and chance > 0:
        count += 1
        chance *= mean / count
        total += chance
    return float(count)
