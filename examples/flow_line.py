"""A flow line of three stations (Buzacott & Shanthikumar 1993), as Pichitlamken & Nelson (2003) optimise it.

Service times are exponential, with rates that add up to 20. The first station never lacks work. The other
two have room for 20 jobs between them, counting those in service, and a finished job blocks its station until
the next has room. A run is the mean time between 50 departures, after 2,000: one over the throughput.
"""

import numpy as np

import sweep

# The three rates, and the room at the second and third stations.
DESIGNS = [
    (*rates, room, 20 - room) for rates in [(6, 7, 7), (6, 8, 6), (5, 8, 7)] for room in (3, 7, 12, 17)
]
WARM_UP, COUNTED = 2000, 50


def time_per_job(design: tuple[int, ...], seed: int) -> float:
    *rates, second_room, third_room = design
    services = np.random.default_rng(seed).exponential(size=(WARM_UP + COUNTED, 3)) / rates
    left_first, left_second, left_third = 0.0, [0.0] * second_room, [0.0] * third_room
    for first, second, third in services.tolist():
        left_first = max(left_first + first, left_second[-second_room])
        left_second.append(max(max(left_first, left_second[-1]) + second, left_third[-third_room]))
        left_third.append(max(left_second[-1], left_third[-1]) + third)
    return (left_third[-1] - left_third[-1 - COUNTED]) / COUNTED


if __name__ == "__main__":
    bank = sweep.sample(time_per_job, DESIGNS, runs=500, out="outputs/flow_line")
    print((1 / bank.mean("run")).to_series().rename("throughput").round(2))
