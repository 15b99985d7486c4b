"""Where a rule runs, but its numbers do not mean what a reader would take them to."""

from collections.abc import Iterator

from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import PolicySpec

UNSTOPPED = (
    "%s had not stopped in %.3g%% of its replications at %s. Those count with the leader that they had "
    "there, so its samples are too low. Raise %s."
)
UNTRUSTED = (
    "%s has under %d effective errors for %s. Its standard errors cannot be trusted there: take more "
    "replications."
)


def cautions(spec: PolicySpec, problem: EncodedProblem) -> Iterator[str]:
    yield from ()
