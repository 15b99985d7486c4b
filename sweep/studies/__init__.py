"""What a sweep finds out. Each study is one file, with its computations, variables and precision."""

from sweep.config.settings import Settings
from sweep.errors import SweepError
from sweep.methods.formulas import taken
from sweep.studies.allocations import Allocations
from sweep.studies.bounds import Bounds
from sweep.studies.budgets import Budgets
from sweep.studies.confidence import Confidence
from sweep.studies.floors import Floors
from sweep.studies.gaps import Gaps
from sweep.studies.names import Names
from sweep.studies.optimum import ExactOptimum
from sweep.studies.policies import Policies
from sweep.studies.published import Published
from sweep.studies.rule_study import RuleStudy
from sweep.studies.study import Study

# In the order in which their work starts. A study may build on those before it.
STUDIES: tuple[type[Study], ...] = (
    ExactOptimum,
    Bounds,
    Policies,
    Allocations,
    Names,
    Confidence,
    Budgets,
    Gaps,
    Floors,
    Published,
)
# The reports would take a measure of such a name for the variable that other sweeps have.
_ALWAYS_TAKEN = """complete log_c alternative budget rule policy bound quantile published budget_for lb ub
    best_policy optimal R_x paper_lb paper_gap difference excess_regret floor budget_floor budget_over_floor
    sample_floor characteristic_time""".split()  # noqa: SIM905


def studies_for(settings: Settings) -> list[Study]:
    made: dict[type[Study], Study] = {}
    for kind in STUDIES:
        if kind.is_wanted(settings):
            made[kind] = kind(settings, made)
    for name in settings.grid.axes.keys() & {name for each in made.values() for name in each.coordinates}:
        raise SweepError(
            f"the dataset needs the name '{name}' for itself. Rename that argument of the family."
        )
    for study in (each for each in made.values() if isinstance(each, RuleStudy)):
        for name in study.own:
            others = (
                each for each in made.values() if study.on.prefix + name in each.variables | each.coordinates
            )
            if len(list(others)) > 1 or study.on.prefix + name in (*study.coordinates, *_ALWAYS_TAKEN):
                raise taken(name)
    return list(made.values())
