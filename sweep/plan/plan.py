"""From the settings to the computations that each point of the grid needs."""

from sweep.config.grid import Index
from sweep.config.settings import Settings
from sweep.methods.bounds import bound_computation
from sweep.methods.budgets import BudgetSimulation
from sweep.methods.computations import Computation, DirectBound, LagrangianShare, PolicySimulation
from sweep.methods.pairs import Optimum


class Plan:
    """The computations by their part in the results. `computations` has each once, in the order to start."""

    def __init__(self, settings: Settings) -> None:
        self.grid, self.precision, seed = settings.grid, settings.precision, settings.precision.seed
        self.bounds = {name: bound_computation(name, seed, settings.pair_solves) for name in settings.bounds}
        self.policies: dict[str, Computation] = {
            spec.name: PolicySimulation(spec, self.precision) for spec in settings.policies
        }
        self.rules, self.budgets = [rule.name for rule in settings.budget_rules], list(settings.budgets)
        # Each has its place along the dimensions `rule` and `budget`.
        self.at_budgets: dict[Computation, Index] = {
            BudgetSimulation(rule, budget, seed): (row, column)
            for row, rule in enumerate(settings.budget_rules)
            for column, budget in enumerate(settings.budgets)
        }
        # Regret and opportunity cost are measured from `simple`, so it runs even if it was not asked for.
        self.simple = self.bounds.get("simple")
        if self.simple is None and (self.policies or self.rules):
            self.simple = DirectBound("simple")
        self.has_floor = bool(self.simple and set(self.bounds) - {"simple"} and len(self.grid.axes["c"]) > 1)
        self.curve = LagrangianShare(self.grid.standards) if self.grid.standards else None
        self.optimal = Optimum() if settings.optimal else None
        wanted = self.optimal, self.simple, self.curve, *self.bounds.values(), *self.policies.values()
        self.computations = [each for each in dict.fromkeys(wanted) if each] + list(self.at_budgets)
