"""The bundled cases and networks, found by listing the library. To add one, add its files."""

from pathlib import Path

LIBRARY = Path(__file__).parents[1] / "library"


def bundled_cases() -> dict[str, Path]:
    """Each bundled case's name and its scenario file."""
    return {path.stem: path for path in sorted(LIBRARY.glob("*.yaml"))}


def bundled_networks() -> dict[str, Path]:
    """Each bundled network's name and its folder of tables."""
    return {path.parent.name: path.parent for path in sorted(LIBRARY.glob("networks/*/buses.csv"))}
