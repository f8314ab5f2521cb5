"""Warnings about a scenario that is valid but probably not what was meant."""

from collections.abc import Iterator

from scenarios.files.yaml_text import YamlTree
from twin.case import Case
from twin.errors import listing


def scenario_warnings(case: Case, tree: YamlTree) -> Iterator[str]:
    """What is allowed, but is seldom what the author meant."""
    if not case.crews.count and not any(aid.count for aid in case.crews.mutual_aid):
        yield (
            "There are no crews (crews.count), so nothing that fails is repaired. A run ends when "
            "nothing more can happen, and its outages are counted only until then."
        )
    if case.fragility.model == "none":
        for key in ("trees", "transmission"):
            if getattr(case.fragility, key) and not tree.is_override(("fragility", "model")):
                yield f"fragility.{key} has no effect: under model 'none' the wind breaks nothing."
    elif (trees := case.fragility.trees) and "rate_per_km_h" not in tree.value["fragility"][
        "trees"
    ]:
        yield (
            "fragility.trees gives no rate_per_km_h, so an illustrative one is used: "
            f"{trees.rate_per_km_h:g} faults per km and hour in gusts of 30 m/s. "
            "Give your own, or fit it to a past storm with 'stormtwin calibrate'."
        )
    if case.fragility.model == "timber" and case.fragility.median_scale == 1:
        risk = case.hazard.risk(-1.0)
        if risk.sum() > max(len(risk) / 2, 1):
            yield (
                f"About {risk.sum():,.0f} of the {len(risk):,} lines are expected to fall. As "
                "published, the timber curves overstate the damage of real storms: set "
                "fragility.median_scale and fragility.trees, or fit them with 'stormtwin "
                "calibrate'."
            )
    vmin_pu = case.grid.normal_flow.vmin_pu
    if vmin_pu is not None and vmin_pu < case.limits.vmin_pu:
        yield (
            f"In calm weather the lowest voltage is {vmin_pu:.3f} pu, below limits.vmin_pu of "
            f"{case.limits.vmin_pu:g}. Each such bus is held to its calm voltage instead."
        )


def overloads(case: Case) -> Iterator[str]:
    """The grid raises such limits to the calm flow, which leaves no room for picking up load."""
    network, flow = case.network, case.grid.normal_flow
    lines = [
        f"{line.id} ({amps:,.0f} of {line.max_a:,.0f} A)"
        for line, amps in zip(network.lines, flow.line_a, strict=True)
        if line.max_a is not None and amps > line.max_a
    ]
    sources = [
        f"{source.id} ({kw:,.0f} of {source.max_kw:,.0f} kW)"
        for source, kw, forms in zip(
            network.sources, flow.source_kw, case.grid.normal.forming, strict=True
        )
        if forms and source.max_kw is not None and kw > source.max_kw
    ]
    for column, over in (("max_a", lines), ("max_kw", sources)):
        if over:
            yield (
                f"In calm weather {column} is exceeded at {listing(over)}. Each is held to its "
                "calm flow instead, and so can pick up no other load."
            )
