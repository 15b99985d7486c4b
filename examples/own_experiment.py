"""How optimistic should a rule be? A family of problems, a rule with a parameter, and its figures."""

from functools import partial

import numpy as np

import sweep


def unlike(k: int, spread: float) -> sweep.Problem:
    """A family: its arguments become the dimensions of the results."""
    return sweep.Problem(np.linspace(0, spread, k), prior_variance=1, sampling_variance=10, cost=0.01)


def ucb(posterior: sweep.Posterior, beta: float = 2.0) -> np.intp:
    """A sampling rule: the highest upper confidence bound."""
    return np.argmax(posterior.mean + beta * np.sqrt(posterior.variance))


results = sweep.run(
    grid={"family": unlike, "k": [10, 20], "spread": [0, 1]},
    budget_rules=[partial(ucb, beta=beta) for beta in (0, 0.5, 1, 1.5, 2, 3, 5)] + ["kg1", "equal"],
    budgets=[25, 50, 100, 200],
    policies=[],
    bounds=[],
)
print(results.budget_opportunity_cost.sel(k=10, spread=0).to_pandas().round(3))
print("The figure along beta is outputs/unlike/rule_beta.png")
