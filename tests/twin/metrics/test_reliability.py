"""SAIDI, SAIFI and CAIDI, against arithmetic and a count minute by minute."""

import random
from dataclasses import astuple
from itertools import groupby

import numpy as np
import pytest

from tests.feeders import network
from twin.case import Case
from twin.grid.topology import Topology
from twin.metrics.reliability import reliability
from twin.record.events import CurvePoint
from twin.record.outage_history import History


def indices(customers, live_by_minute, end_min):
    """Each bus hangs from the substation by a switch of its own."""
    case = Case("test", network(" ".join(f"S-B{k}:remote" for k in range(len(customers))), {}))
    history, topology = History(1 + len(customers)), Topology(case.grid, case.feeders)
    for minute, live in live_by_minute.items():
        for line, is_live in enumerate(live):
            topology.set_line(line, bool(is_live))
        history.mark(minute / 60, CurvePoint(0, 0, 0, 0), topology)
    return astuple(reliability(history, np.array([0, *customers]), end_min / 60))


def test_an_outage_in_progress_counts_up_to_the_end():
    # Ten customers are out for 60 minutes, and again for the last 120. Thirty never are.
    live = {0: (1, 1), 60: (0, 1), 120: (1, 1), 180: (0, 1)}
    assert indices([10, 30], live, 300) == pytest.approx((10 * 180 / 40, 10 * 2 / 40, 180 / 2))


@pytest.mark.parametrize(("minutes", "expected"), [(5, (0, 0, None)), (6, (6, 1, 6))])
def test_an_outage_in_progress_counts_once_it_is_over_five_minutes_old(minutes, expected):
    assert indices([1], {60: (0,)}, 60 + minutes) == pytest.approx(expected)


def test_without_customers_there_are_no_indices():
    assert indices([0], {0: (0,)}, 60) == (None, None, None)


@pytest.mark.parametrize("seed", range(5))
def test_the_indices_agree_with_a_count_minute_by_minute(seed):
    chance = random.Random(seed)
    customers = [chance.randint(0, 50) for _ in range(8)]
    rows = [[True] * 8]
    for _ in range(119):
        rows.append([live != (chance.random() < 0.15) for live in rows[-1]])
    sustained = [
        (count, minutes)
        for count, column in zip(customers, zip(*rows, strict=True), strict=True)
        for live, spell in groupby(column)
        if not live and (minutes := len(list(spell))) > 5
    ]
    lost = sum(count * minutes for count, minutes in sustained)
    interrupted = sum(count for count, _ in sustained)
    expected = (lost / sum(customers), interrupted / sum(customers), lost / interrupted)
    assert indices(customers, dict(enumerate(rows)), 120) == pytest.approx(expected)
