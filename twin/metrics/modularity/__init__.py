"""Modularity: how well a network can split into microgrids that supply themselves."""

from twin.metrics.modularity.islands import Conditions
from twin.metrics.modularity.microgrids import (
    Formation,
    Microgrid,
    MicrogridRules,
    formation_of,
    indices_of,
)
from twin.metrics.modularity.sections import Partition, partition_of
from twin.metrics.modularity.sets import SearchTooLargeError, members
from twin.metrics.modularity.survivability import FailureChances, Survival
from twin.metrics.modularity.uncertainty import SampledIndex, expected_sysres, outcomes_of

__all__ = [
    "Conditions",
    "FailureChances",
    "Formation",
    "Microgrid",
    "MicrogridRules",
    "Partition",
    "SampledIndex",
    "SearchTooLargeError",
    "Survival",
    "expected_sysres",
    "formation_of",
    "indices_of",
    "members",
    "outcomes_of",
    "partition_of",
]
