"""Random unlike problems. `python -m benchmarks.field_problems` prints the rows of conf/grid/field.yaml."""

import numpy as np

import sweep
from sweep.inputs.quantities import QUANTITIES


def random_problem(k: int, typical_cost: float, seed: int) -> sweep.Problem:
    """Normal prior means, and log-normal variances and costs. The horizons are about 1.1 / cost."""
    mean, variance, noise, cost = np.random.default_rng(seed).standard_normal((k, 4)).T
    return sweep.Problem(
        0.4 * mean, np.exp(0.45 * variance), 8 * np.exp(0.7 * noise), typical_cost * np.exp(0.35 * cost)
    )


if __name__ == "__main__":
    table = random_problem(30, 1.0, seed=0)
    for row in range(table.k):
        print("    - {" + ", ".join(f"{name}: {getattr(table, name)[row]:.3g}" for name in QUANTITIES) + "}")
