"""Small storms for the console to show."""

from adapters.app.runs import POLICIES
from scenarios import load_scenario
from twin.engine.simulation import Simulation
from twin.record.codec import encode
from twin.record.events import RunStarted


def storm(scenario="two-feeders", *overrides, run="storm", seed=1, name=None, mode="run"):
    """The records of a whole run."""
    case, records = load_scenario(scenario, overrides).case, []

    def keep(t_h, event):
        records.append(encode(event, run, len(records) + 1, t_h, case.wind.start))

    Simulation.start(RunStarted(name or case.name, seed, case, mode), POLICIES, keep).finish()
    return records
