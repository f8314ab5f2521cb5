"""Synthetic utilities of any size: the network of `irma-county`, and those of the benchmarks.

A seed gives the same network on every machine and Python version. So these modules draw only
with `Random.random`, and use no arithmetic that is not exactly rounded: no trigonometry, no
logarithm, and no sum of floats.
"""

from scenarios.synthetic.faults import scripted_faults
from scenarios.synthetic.utility import synthetic_network

__all__ = ["scripted_faults", "synthetic_network"]
