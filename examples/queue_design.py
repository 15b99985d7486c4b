"""Choose how to staff a help desk, simulating until the choice is within a tolerance of the best.

Run it with `python examples/queue_design.py`; it needs SimPy. It draws `queue_design.png`.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
import simpy

import sweep

ARRIVALS_PER_HOUR = 20
HOURS = 8
COST_OF_AN_HOURS_WAIT = 12.0
TOLERANCE = 5.0  # a design that costs this much more a day than the best is good enough


class Design(NamedTuple):
    agents: int
    calls_per_hour: float  # for each agent
    wage: float  # for each agent and hour


DESIGNS = {
    "2 experts": Design(2, 13.0, 44.0),
    "3 experts": Design(3, 13.0, 44.0),
    "3 regulars": Design(3, 9.0, 29.0),
    "4 regulars": Design(4, 9.0, 29.0),
    "4 trainees": Design(4, 6.5, 21.0),
    "5 trainees": Design(5, 6.5, 21.0),
}


def cost_of_a_day(design: Design, seed: int) -> float:
    """Wages plus the cost of callers' waiting, for one simulated day."""
    environment, rng = simpy.Environment(), np.random.default_rng(seed)
    agents, waits = simpy.Resource(environment, design.agents), []

    def call(work: float) -> Generator[simpy.Event, None, None]:
        arrived = environment.now
        with agents.request() as turn:
            yield turn
            waits.append(environment.now - arrived)
            yield environment.timeout(work / design.calls_per_hour)

    def callers() -> Generator[simpy.Event, None, None]:
        while environment.now < HOURS:
            # Drawing the work on arrival gives every design the same callers, so that runs can be paired.
            environment.process(call(rng.exponential()))
            yield environment.timeout(rng.exponential(1 / ARRIVALS_PER_HOUR))

    environment.process(callers())
    environment.run()
    return design.agents * design.wage * HOURS + COST_OF_AN_HOURS_WAIT * float(sum(waits))


if __name__ == "__main__":
    selector = sweep.select(cost_of_a_day, DESIGNS, tolerance=TOLERANCE, paired=True, minimize=True)
    print(selector.summary().drop(columns="cost").round(2))
    print(selector)
    selector.plot().savefig("queue_design.png", dpi=150)
