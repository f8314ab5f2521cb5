"""The policies by the names that a scenario gives them."""

from policies.dispatch import job_ranking as dispatch
from policies.switching import search_policies as switching
from policies.switching.transfer_back import transfer_back
from twin.control_room.ports import DispatchPolicy, Policies, SwitchingPolicy
from twin.settings import Crews, Switching


def _switching(settings: Switching) -> SwitchingPolicy:
    # The two that need HiGHS and NetworkX are imported only by a run that uses them.
    match settings.policy:
        case "resilient":
            return switching.resilient
        case "none":
            return switching.none
        case "optimal":
            from policies.switching.optimal import optimal

            return optimal
        case "composite":
            from policies.switching.composite import composite

            return composite


def _dispatch(settings: Crews) -> DispatchPolicy:
    return {"priority": dispatch.priority, "fifo": dispatch.fifo}[settings.dispatch]


POLICIES = Policies(_switching, _dispatch, transfer_back)
"""Every policy that Stormtwin has, for a `Simulation`."""
