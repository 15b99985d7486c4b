"""Ask and tell: a policy that a person, or their program, drives."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.methods.policies import PolicyLike
from sweep.problem import Problem, check_is_problem
from sweep.readers.questions import Reading
from sweep.selection import answer, saving
from sweep.selection.goal import Goal
from sweep.selection.saving import History
from sweep.selection.state import State
from sweep_kernels.arrays import Floats
from sweep_kernels.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_AT_ONCE = 10**6


class Selector:
    """Ask which alternative to sample, tell it what you saw, and read off the best.

    Made like this, it takes the problem's priors and variances as known, and decides with the code that
    sweeps evaluate. If you do not know them, use `Selector.from_scratch`. Its methods take an alternative as
    its index or its name. It can be pickled and copied.

    Parameters
    ----------
    problem : Problem
        The alternatives, with their priors and costs.
    policy : str, callable or tuple
        What decides which alternative to sample and when to stop, as in `evaluate`.
    observations : optional
        Earlier ones: (alternative, value) pairs, or anything that `Problem.from_samples` takes. They sharpen
        the prior, and do not count towards `cost`.
    minimize : bool
        Whether the lowest mean is the best. A rule of your own then sees negated means, or with Beta priors
        the chances of a 0.
    seed : int
        For rules that draw random numbers.
    **reading
        The keywords of `Problem.from_samples` that say how to read the observations.

    Raises
    ------
    SweepError
        If an argument is not valid, or the observations cannot be read.

    Examples
    --------
    >>> import random, sweep
    >>> problem = sweep.Problem(0, prior_variance=4, sampling_variance=1, cost=0.01, names=["a", "b", "c"])
    >>> selector, rng = sweep.Selector(problem), random.Random(0)
    >>> while (x := selector.ask()) is not None:
    ...     selector.tell(x, rng.gauss([0, 2, 1][x], 1))
    >>> selector.names[selector.best]
    'b'
    """

    def __init__(
        self,
        problem: Problem,
        policy: PolicyLike = "farsighted",
        *,
        observations: Any = (),
        minimize: bool = False,
        seed: int = 0,
        **reading: Any,
    ) -> None:
        check_is_problem(problem)
        if policy is None:  # which would set the priors aside
            raise SweepError("policy is None. Name one, or use Selector.from_scratch to learn the variances.")
        self._state = State.begin(problem, policy, Goal(), observations, minimize, seed, Reading(**reading))

    @classmethod
    def from_scratch(
        cls,
        names: Iterable[Any] | int,
        cost: ArrayLike | Mapping[Any, float] | None = None,
        *,
        budget: int | None = None,
        tolerance: float | None = None,
        confidence: float = 0.95,
        paired: bool | None = None,
        cases: int | None = None,
        repeats: bool = False,
        pilot: int | None = None,
        minimize: bool = False,
        observations: Any = (),
        seed: int = 0,
        **reading: Any,
    ) -> Self:
        """Make a selector that needs no prior and no variance.

        It asks for a short pilot of every alternative, and learns the rest as it goes. Give at least one of
        `cost`, `budget` and `tolerance`. The first that is met ends the selection.

        Parameters
        ----------
        names : iterable or int
            The names of the alternatives, or their number.
        cost : float, array_like or mapping, optional
            What one run must gain to be worth making, in the unit of its result.
        budget : int, optional
            The most runs to ask for.
        tolerance : float, optional
            Stop once the true mean of the choice is likely to be within this of the best.
        confidence : float
            How likely that must be.
        paired : bool, optional
            Whether you will run all alternatives on the same cases, such as the same seeds. See `next_case`.
        cases : int, optional
            The number of cases, if the truth is the mean over a fixed set of them. It implies `paired`.
        repeats : bool
            Whether a case can give another score each time, and so may be run again.
        pilot : int, optional
            The runs that every alternative gets at first; by default 3 to 7. Raise it if rare outcomes
            matter.
        minimize : bool
            Whether the lowest mean is the best.
        observations : optional
            Earlier ones: (alternative, value) pairs, or anything that `Problem.from_samples` takes. Paired
            ones may be (alternative, value, case) triples. They count towards the pilot, but not towards a
            budget.
        seed : int
            It is saved with the selector. Its decisions draw no random numbers of their own.
        **reading
            The keywords of `Problem.from_samples` that say how to read the observations.

        Returns
        -------
        Selector
            It has not been told any run.

        Raises
        ------
        SweepError
            If an argument is not valid, or the budget does not cover the pilot.

        Examples
        --------
        >>> import random, sweep
        >>> selector, rng = sweep.Selector.from_scratch(["a", "b", "c"], budget=60), random.Random(0)
        >>> while (x := selector.ask()) is not None:
        ...     selector.tell(x, rng.gauss([0, 2, 1][x], 1))
        >>> selector.names[selector.best], len(selector.runs())
        ('b', 60)
        """
        selector = cls.__new__(cls)
        goal = Goal.of(cost, budget, tolerance, confidence, paired, cases, pilot, repeats)
        selector._state = State.from_scratch(
            names, cost, goal, observations, minimize, seed, Reading(**reading)
        )
        return selector

    def __getstate__(self) -> History:
        return self._state.history()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._state = State(History(*state))

    @overload
    def ask(self, n: None = None, *, pending: Iterable[int | str] = ()) -> int | None: ...
    @overload
    def ask(self, n: int, *, pending: Iterable[int | str] = ()) -> list[int]: ...

    def ask(self, n: int | None = None, *, pending: Iterable[int | str] = ()) -> int | list[int] | None:
        """Say which alternative to sample next. Asking changes nothing.

        Parameters
        ----------
        n : int, optional
            Ask for up to so many runs, to be made at once.
        pending : iterable of int or str
            The alternative of each run that is under way and has not been told.

        Returns
        -------
        int, None or list of int
            An index, or None to stop. With `n` it is a list, which is empty to stop. While runs are pending,
            None or an empty list means: wait for one of them, and ask again.

        Raises
        ------
        SweepError
            If an argument is not valid, or a policy of your own fails.
        """
        if isinstance(pending, str) or not isinstance(pending, Iterable):
            raise SweepError(
                f"pending must be a list of alternatives, one for each run under way, not {pending!r}."
            )
        under_way = [self._state.index(alternative) for alternative in pending]
        chosen = self._state.choose(1 if n is None else checks.whole("n", n, 0, _MOST_AT_ONCE), under_way)
        return next(iter(chosen), None) if n is None else chosen

    def tell(self, alternative: int | str, value: Any, *, case: int | None = None) -> None:
        """Take one observation of any alternative, whether it was asked for or not.

        Parameters
        ----------
        alternative : int or str
            Its index or its name. An integer is always an index.
        value : float
            What was observed. True and false count as 1 and 0. With Beta priors it must be one of those.
        case : int, optional
            For paired runs, the number of the case from 0. The default is the alternative's `next_case`.

        Raises
        ------
        SweepError
            If the alternative is unknown, the value is no finite number, or the case has been told before.
        """
        self._state.take(self._state.index(alternative), checks.observation(value), case)

    def next_case(self, alternative: int | str) -> int:
        """For paired runs, say on which case to run an alternative.

        Parameters
        ----------
        alternative : int or str
            Its index or its name.

        Returns
        -------
        int
            The lowest case, counted from 0, that it has not run, or with `repeats` has run least often.
            Shuffle your cases before you number them.

        Raises
        ------
        SweepError
            If the runs are not paired, or it has run all the cases.
        """
        return self._state.next_case(self._state.index(alternative))

    @property
    def names(self) -> tuple[str, ...] | None:
        """The alternatives' names, if they have any."""
        return self._state.setup.problem.names

    @property
    def best(self) -> int:
        """The index of the alternative with the best posterior mean."""
        return self._state.belief.best()

    @property
    def selected(self) -> tuple[int, ...]:
        """The indices of all that it would choose, from the best down: as many as the problem's `top`."""
        return self._state.selected()

    @property
    def stop_reason(self) -> str | None:
        """Why there is no more to run, or None if there is.

        It is "cost", "budget" or "tolerance" for the goal that was met, "exact" if nothing is left to
        learn, "max_samples" if that ended `select`, and "policy" for a selector with a problem.
        """
        return self._state.stop_reason()

    @property
    def posterior(self) -> Posterior:
        """What is believed now, as a `Posterior` in your own sign."""
        return self._state.posterior()

    @property
    def cost(self) -> float:
        """The cost of the samples told so far; 0 if no cost was given."""
        return (
            float(np.sum(self._state.count * self._state.setup.problem.cost))
            * self._state.setup.goal.has_cost
        )

    @property
    def max_gain(self) -> float:
        """The most that any further sampling can gain in expectation, net of its cost.

        It is the bound "whittle" less the best mean, or `expected_loss` for runs that are paired or have no
        cost.
        """
        return self._state.belief.max_gain()

    @property
    def probability_best(self) -> Floats:
        """For each alternative, the probability that its true mean is the best."""
        return self._state.belief.probability_best()

    def probability_within(self, tolerance: float) -> float:
        """Say how likely it is that the choice is good enough.

        Parameters
        ----------
        tolerance : float
            Zero or more, in the unit of the observations.

        Returns
        -------
        float
            The probability that the true mean of `best` is within `tolerance` of the best true mean.

        Raises
        ------
        SweepError
            If the tolerance is negative.
        """
        if checks.real("tolerance", tolerance) < 0:
            raise SweepError(f"tolerance must be zero or positive, not {tolerance}.")
        return self._state.belief.probability_within(float(tolerance))

    @property
    def expected_loss(self) -> float:
        """By how much the true means of `selected` are expected to fall short of the best ones, in sum."""
        return self._state.belief.expected_loss()

    def summary(self) -> pd.DataFrame:
        """Tabulate what is known of each alternative.

        Returns
        -------
        pandas.DataFrame
            A row for each, in their order. ``mean`` and ``sd`` describe the belief about its true mean. Then
            come ``probability_best``, its ``samples``, the ``sampling_sd`` of one of them, and their
            ``cost``. If any alternative was dropped, ``dropped`` says why.
        """
        return answer.summary(self._state.answer())

    def runs(self) -> pd.DataFrame:
        """Tabulate the runs that were told.

        Returns
        -------
        pandas.DataFrame
            A row for each, in order, with its ``alternative``, its ``case`` if runs are paired, and its
            ``value``.
        """
        return answer.runs(self._state.told, self._state.labels, self._state.setup.goal.paired)

    def plot(self) -> Figure:
        """Draw each contender's distance from the leader with its 95% interval, and where the runs went.

        Returns
        -------
        matplotlib.figure.Figure
            It belongs to no window. Write it to a file with its ``savefig``.

        Raises
        ------
        SweepError
            If there is no run yet.
        """
        from sweep.selection.plot import draw

        return draw(self._state.answer())

    def to_json(self) -> str:
        """Save the selector.

        Returns
        -------
        str
            All that `from_json` needs to go on, in this release or any later one.
        """
        return saving.to_json(self.__getstate__(), self._state.belief.policy_name)

    @classmethod
    def from_json(cls, text: str, policy: PolicyLike | None = None) -> Self:
        """Restore a selector.

        Parameters
        ----------
        text : str
            What `to_json` gave.
        policy : str, callable or tuple, optional
            JSON holds no code, so a policy of your own must be given again.

        Returns
        -------
        Selector
            It goes on as the saved one would have.

        Raises
        ------
        SweepError
            If the text is not a saved selector or is from a newer release, or if its policy is missing.
        """
        selector = cls.__new__(cls)
        selector.__setstate__(saving.from_json(text, policy))
        return selector

    def __str__(self) -> str:
        state, tolerance = self._state, self._state.setup.goal.tolerance
        within = None if tolerance is None else self.probability_within(tolerance)
        return answer.sentence(state.answer(), self.stop_reason, within, state.remarks())

    def __repr__(self) -> str:
        labels, told = self._state.labels, len(self._state.told)
        return f"<Selector of {len(labels)} alternatives after {told} samples; best: {labels[self.best]!r}>"


def selector_of(state: State) -> Selector:
    """The public face of a state."""
    selector = Selector.__new__(Selector)
    selector._state = state
    return selector
