"""From a simulator to a figure of five rules: the (s, S) inventory of Koenig & Law (1985).

When the stock is below s at the start of a period, it is ordered up to S, and arrives at once. Demand is
Poisson, and what cannot be met waits. A run is the mean cost of 30 periods, from a stock of S. The five
policies are those that Kim & Nelson (2001) compare.
"""

import numpy as np

import sweep

POLICIES = [(20, 40), (20, 80), (40, 60), (40, 100), (60, 100)]
PERIODS, DEMAND = 30, 25
PER_ORDER, PER_UNIT, HOLDING, SHORTAGE = 32, 3, 1, 5


def inventory_cost(policy: tuple[int, int], seed: int) -> float:
    low, full = policy
    stock, cost = full, 0
    for demand in np.random.default_rng(seed).poisson(DEMAND, PERIODS).tolist():
        if stock < low:
            cost, stock = cost + PER_ORDER + PER_UNIT * (full - stock), full
        stock -= demand
        cost += HOLDING * stock if stock > 0 else -SHORTAGE * stock
    return cost / PERIODS


if __name__ == "__main__":
    bank = sweep.sample(inventory_cost, POLICIES, runs=100_000, out="outputs/inventory")
    print(bank.mean("run").to_series().round(2))
    results = sweep.run(
        grid={"family": "replay", "file": "outputs/inventory", "minimize": True, "paired": [False, True]},
        budget_rules=["equal", "ocba", "kg_star", "top_two", "t3c"],
        budgets=range(25, 151, 25),
        out="outputs/inventory_rules",
        plots=False,
    )
    sweep.plot(results, "budget_pfs", col="paired").savefig("outputs/inventory_rules/errors.png")
    print("The figure is outputs/inventory_rules/errors.png")
