"""Match the equipment ids in a scenario to the network's own spelling of them."""

from collections.abc import Iterator
from typing import Any

from scenarios.files.yaml_text import YamlTree
from twin.grid.network import EquipmentKind, Network

_NAMING: dict[str, EquipmentKind] = {
    "damage.*.line": "line",
    "damage.*.source": "source",
    "crews.depot": "bus",
    "crews.depots.*": "bus",
    "crews.mutual_aid.*.depot": "bus",
    "composite.switches.*": "line",
    "composite.generators.*": "source",
    "composite.cases.*.close.*": "line",
    "composite.events.*.buses.*": "bus",
    "composite.events.*.lines.*": "line",
    "composite.events.*.sources.*": "source",
    "modularity.section_names.*": "bus",
    "variants.*.harden.lines.*": "line",
    "variants.*.bury.*": "line",
    "variants.*.add_ties.*.from_bus": "bus",
    "variants.*.add_ties.*.to_bus": "bus",
    "variants.*.add_sources.*.bus": "bus",
    "variants.*.crews.depot": "bus",
    "variants.*.crews.depots": "bus",
    "variants.*.crews.depots.*": "bus",
    "variants.*.crews.mutual_aid.*.depot": "bus",
    "variants.*.crews.mutual_aid.depot": "bus",
}


def respell_equipment(tree: YamlTree, network: Network) -> bool:
    """Give each name the letter case of the network's id. Returns whether any changed."""
    changed = False
    for keys, kind in _NAMING.items():
        for holder, step in _slots(tree.value, keys.split(".")):
            if isinstance(name := holder[step], str):
                holder[step] = network.spelling(kind, name)
                changed |= holder[step] != name
    return changed


def _slots(holder: Any, way: list[str]) -> Iterator[tuple[Any, Any]]:
    if isinstance(holder, dict | list):
        steps = list(holder) if isinstance(holder, dict) else range(len(holder))
        for step in (step for step in steps if way[0] in ("*", step)):
            yield from _slots(holder[step], way[1:]) if way[1:] else [(holder, step)]
