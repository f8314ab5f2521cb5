"""Hints: what the policies would order now. They are given only what the control room knows."""

from twin.control_room.feeder_group_flisr import plan_all
from twin.control_room.job_queue import assignments
from twin.control_room.order_parsing import OPERATIONS, order_for, target_for
from twin.control_room.ports import Policies
from twin.kernel.world import World
from twin.record.faults_and_crews import RepairJob
from twin.record.orders_and_injects import Order


def hint(world: World, policies: Policies) -> tuple[Order, ...]:
    """The switching, by hand too if that is worth a crew, and the repairs for idle crews.

    As under the policies, a crew gets no job while wind or rest keeps it from starting.
    Orders that are in hand already are left out.
    """
    state, case, t_h = world.state, world.state.case, world.now_h
    plan, risk = policies.switching(case.switching), case.hazard.risk(t_h)
    idle = [crew for crew in state.crews.values() if crew.stage == "idle"]
    given = [job for _, job in assignments(state, t_h, idle, policies)]
    repairs = [state.faults[job.fault] for job in given if isinstance(job, RepairJob)]
    by_hand = [line for job in given if not isinstance(job, RepairJob) for line in job.lines]
    steps = plan_all(state, t_h, plan, by_hand=state.feeders_at(*by_hand), risk=risk)
    advised = [order_for(state, step) for step in steps]
    advised += [Order("dispatch", target_for(state, fault)) for fault in repairs]
    in_hand = {str(h.order) for h in state.orders.values() if h.order.action in OPERATIONS}
    return tuple(order for order in advised if str(order) not in in_hand)
