"""Where a rule runs, but its numbers do not mean what a reader would take them to."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec
from sweep.methods.rules import RuleSpec
from sweep_kernels.estimators.estimate import CORE, SAMPLES, Estimate
from sweep_kernels.single.model import TrueMeans

UNSTOPPED = (
    "%s had not stopped in %.3g%% of its replications at %s. Those count with the leader that they had "
    "there, so its samples are too low. Raise %s."
)
UNTRUSTED = (
    "%s has under %d effective errors for %s. Its standard errors cannot be trusted there: take more "
    "replications."
)
USED_UP = (
    "the table is too small for so many samples: a rule takes about as many of some alternative as the table "
    "has. A replay is exact for the table, but may then not hold for what the table came from. Add runs."
)
_IGNORING_VARIANCES = "equal", "random", "greedy", "halving", "rejects", "oracle"
_PILOT_FOR_VARIANCES, _PILOT_FOR_SEVERAL = 5, 30
_USUAL_WIDTHS = 0.25, 250  # of the parameter a over the sampling variance
_SHARE_OF_A_TABLE = {"table": 0.5, "shuffled table": 1.001}
_FINEST_NOISE = 1e-13  # a standard deviation, as a share of a mean that must show it


def cautions(spec: PolicySpec, problem: EncodedProblem) -> Iterator[str]:
    """No text has a number of the problem, so that a grid says each once."""
    if (truth := problem.truth) is None:
        return
    if not truth.shuffle and (truth.is_bernoulli or truth.pilot == 0):
        yield (
            "with shuffle=False, rules break ties by place, and means often tie on coins or without a pilot. "
            "Only the last choice among tied leaders is random, so the order can change the results."
        )
    if spec.own and problem.origin**2 * _FINEST_NOISE**2 > truth.sampling_variance.max() > 0:
        yield "the means are so large that your rule sees them with their noise rounded. Subtract a constant."
    if "other noise" in problem.traits and any(
        {"risk", "level"} & (p.defaults | p.numbers).keys() for p in spec.parts if p.builtin
    ):
        yield "a stated risk or level is for normal noise, and may not hold on this. Compare pfs with it."
    for part in spec.parts:
        if part.builtin and (caution := _about(part, truth, problem.top)):
            yield f"the rule '{part.name}' {caution}"


def uses_up_a_table(problem: EncodedProblem, estimate: Estimate) -> bool:
    """On average it takes half of some alternative's runs; or more than all, if it draws each only once."""
    if not (truth := problem.truth) or truth.noise not in _SHARE_OF_A_TABLE:
        return False
    taken, runs = estimate.means[CORE:] * estimate.means[SAMPLES], np.diff(truth.numbers[: problem.k + 1])
    return bool(np.any(taken > _SHARE_OF_A_TABLE[truth.noise] * runs))


def _about(rule: RuleSpec, truth: TrueMeans, top: int) -> str | None:
    values = rule.defaults | rule.numbers
    reads_variances = rule.role == "sampling" and rule.name not in _IGNORING_VARIANCES
    if rule.name == "kn":
        if values["update"]:
            return (
                "with update=true keeps its risk only as the zone shrinks and the pilot grows. With a pilot "
                "of 10 it can err several times as often. Compare its pfs with the risk, or leave out update."
            )
    elif risk := values.get("risk", 1 - values.get("level", 1)):
        if truth.is_estimated and truth.pilot < -2 * math.log(risk):
            return (
                "takes sample variances for the true ones, and so can err far more often than its risk. Give "
                "it a pilot of at least 2 ln(1/risk)."
            )
        if truth.has_prior and "risk" in values:
            return "counts the prior as evidence, and so does not keep its risk where the prior is wrong."
    elif rule.name in ("ucb_e", "ugape") and not values["scaled"]:
        least, most = (values["a"] / width for width in _USUAL_WIDTHS[::-1])
        if not (truth.is_bernoulli or least <= truth.sampling_variance.max() <= most):
            return (
                "was made for samples from 0 to 1, and its a does not suit this scale. Give it scaled=true."
            )
    elif rule.name == "ocba" and top > 1 and truth.pilot < _PILOT_FOR_SEVERAL:
        return (
            "for the best m starves those that start badly, and can lose to 'equal' by far. Give it a pilot "
            f"of at least {_PILOT_FOR_SEVERAL}."
        )
    elif truth.is_estimated and truth.pilot < _PILOT_FOR_VARIANCES and reads_variances:
        return (
            "takes sample variances for the true ones, and starves an alternative whose first samples happen "
            f"to agree. Give it a pilot of at least {_PILOT_FOR_VARIANCES}."
        )
    return None
