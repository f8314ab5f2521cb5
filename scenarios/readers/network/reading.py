"""An imported network, with the assumptions and warnings from reading it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from twin.errors import listing
from twin.grid.network import Network

MAX_BUSES = 500_000
"""Room for 2,000 feeders of 250 buses."""


@dataclass(frozen=True)
class NetworkReading:
    """A network, and what the user should know about it, in whole sentences."""

    network: Network
    assumptions: tuple[str, ...] = ()
    """The defaults that stand in for what the file lacks."""
    warnings: tuple[str, ...] = ()
    """What looks wrong, or had to be changed."""
    dropped: tuple[str, ...] = ()
    """What the file has and the model does not."""


@dataclass
class Notes:
    """The account of a reading, while it is under way."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)

    def drop(self, what: str, names: Sequence[str]) -> None:
        if names:
            self.dropped.append(f"{what}: {listing(names)}.")

    def about(self, network: Network) -> NetworkReading:
        return NetworkReading(
            network, tuple(self.assumptions), tuple(self.warnings), tuple(self.dropped)
        )
