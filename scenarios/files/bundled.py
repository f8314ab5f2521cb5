"""The bundled cases and networks, found by listing the library. To add one, add its files."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from scenarios.synthetic import synthetic_network
from twin.grid.network import Network

LIBRARY = Path(__file__).parents[1] / "library"
GENERATED_NETWORKS: dict[Path, Callable[[], Network]] = {
    LIBRARY / "networks" / "irma-county": cache(lambda: synthetic_network(feeders=60, seed=1)),
}
"""Folders that hold no tables, since their networks are generated as they are loaded."""


def bundled_cases() -> dict[str, Path]:
    """Each bundled case's name and its scenario file."""
    return {path.stem: path for path in sorted(LIBRARY.glob("*.yaml"))}


def bundled_networks() -> dict[str, Path]:
    """Each bundled network's name and its folder of tables."""
    return {path.parent.name: path.parent for path in sorted(LIBRARY.glob("networks/*/buses.csv"))}
