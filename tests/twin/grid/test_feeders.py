import random
from dataclasses import replace

import numpy as np
import pytest

from tests.feeders import SUBSTATION, network
from tests.utilities import random_utility
from twin.case import Case
from twin.grid.network import Source
from twin.grid.topology import Topology


def buses_by_feeder(net):
    feeders = Case("test", net).feeders
    return {
        name: "".join(sorted(net.buses[bus].id for bus in buses))
        for name, buses in zip(feeders.names, feeders.buses, strict=True)
    }


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            "S-A:recloser A-B S-C:recloser B-C:remote,open",
            {"S-A": "AB", "S-C": "C", "SUB bus": "S"},
        ),
        ("S-A:recloser A-B:recloser", {"SUB": "ABS"}),
        # A fault behind a plain switch trips the substation's own breaker.
        ("S-A:recloser S-C:manual", {"SUB": "ACS"}),
        # A kilometre of line is a trunk, and no busbar.
        ("S-T T-A:recloser T-C:recloser", {"SUB": "ACST"}),
        # The middle of a tie has no supply of its own.
        (
            "S-A:recloser S-C:recloser A-M:manual,open M-N N-C:manual,open",
            {"S-A": "AMN", "S-C": "C", "SUB bus": "S"},
        ),
    ],
)
def test_a_feeder_is_all_that_one_breaker_supplies(lines, expected):
    assert buses_by_feeder(network(lines, {})) == expected


def test_the_feeder_column_names_feeders_and_parts_them():
    net = network("S-T T-A:remote A-B:fuse T-C:remote C-D", {})
    names = {"T-A": "North", "C-D": "South"}
    net = replace(net, lines=tuple(replace(k, feeder=names.get(k.id)) for k in net.lines))
    assert buses_by_feeder(net) == {"North": "AB", "South": "CD", "SUB bus": "ST"}


def test_feeders_of_one_name_under_two_substations_are_two():
    net = network("S-A:remote R-B:remote", {}, (SUBSTATION, Source("SUB2", "R", "substation")))
    net = replace(net, lines=tuple(replace(line, feeder="F1") for line in net.lines))
    assert buses_by_feeder(net).items() >= {("F1 (SUB)", "A"), ("F1 (SUB2)", "B")}


@pytest.mark.parametrize("seed", range(5))
def test_feeders_do_not_depend_on_the_order_of_the_rows(seed):
    net, rng = random_utility(seed), random.Random(seed)
    tables = (tuple(rng.sample(rows, len(rows))) for rows in (net.buses, net.lines, net.sources))
    assert buses_by_feeder(type(net)(*tables)) == buses_by_feeder(net)


@pytest.mark.parametrize("seed", range(5))
def test_a_substations_subgrid_has_the_voltages_of_the_whole(seed):
    case = Case("test", random_utility(seed))
    feeders = case.feeders
    source = feeders.supplied_by[0]
    part = feeders.subgrid(f for f in range(len(feeders)) if feeders.supplied_by[f] == source)
    assert len(part.buses) < len(case.network.buses)
    assert part.normal.solve().vm_pu == pytest.approx(case.grid.normal_flow.vm_pu[part.buses])


@pytest.mark.parametrize("seed", range(10))
def test_the_topology_follows_any_operation_even_into_loops(seed):
    case, rng = Case("test", random_utility(seed)), random.Random(seed)
    now, switches = Topology(case.grid, case.feeders), np.flatnonzero(case.grid.switched).tolist()
    for _ in range(300):
        if (kind := rng.random()) < 0.8:
            now.set_line(rng.choice(switches), rng.random() < 0.7)
        elif kind < 0.95:
            now.set_source(rng.randrange(len(now.forming)), rng.random() < 0.5)
        else:
            now.set_shed({rng.randrange(len(now.shed)): rng.random() for _ in range(3)})
        fresh = now.configuration.supply
        assert ((now.fed_by >= 0) == fresh.live).all()
        assert now.totals == (fresh.served_kw, fresh.critical_served_kw, fresh.customers_out)
        assert bool(now.off_normal) != now.configuration.same_as(case.grid.normal)
