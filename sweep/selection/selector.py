"""Ask and tell: a policy that a person, or their program, drives."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import by_name
from sweep.methods.policies import PolicyLike
from sweep.problem import Problem, check_is_problem
from sweep.readers.questions import Reading
from sweep.selection import answer, saving
from sweep.selection.goal import Goal
from sweep.selection.known_variances import KnownVariances
from sweep.selection.observations import Names, Run, read_earlier
from sweep.selection.saving import Failure, History, Setup
from sweep.system import waits
from sweep_kernels.arrays import Floats
from sweep_kernels.learning import tallies
from sweep_kernels.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from sweep.selection.learned_variances import LearnedVariances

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
        Whether the lowest mean is the best. A rule of your own then sees negated means.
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
        self._begin(problem, policy, observations, minimize, seed, Goal(), Reading(**reading))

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
        is_paired = cases is not None if paired is None else paired
        goal = Goal(cost is not None, budget, tolerance, confidence, is_paired, cases, pilot).checked()
        if isinstance(names, str | set | frozenset):
            raise SweepError(f"names must be a list with one name for each alternative, not {names!r:.80}.")
        if isinstance(names, Iterable):
            labels = [str(name) for name in names]
        else:
            labels = list(
                map(str, range(checks.whole("the number of alternatives", names, 1, limits.ALTERNATIVES)))
            )
        costs = 1.0 if cost is None else by_name(cost, labels, "cost")
        problem = Problem(
            np.zeros(len(labels)), 1, 1, costs, names=labels if isinstance(names, Iterable) else None
        )
        selector = cls.__new__(cls)
        selector._begin(problem, None, observations, minimize, seed, goal, Reading(**reading))
        return selector

    def _begin(
        self,
        problem: Problem,
        policy: PolicyLike | None,
        observations: Any,
        minimize: bool,
        seed: int,
        goal: Goal,
        reading: Reading,
    ) -> None:
        minimize, seed = checks.flag("minimize", minimize), checks.whole("seed", seed, 0, limits.SEED)
        earlier = read_earlier(observations, Names(problem.names, problem.k), goal, reading.checked())
        self.__setstate__((Setup(problem, policy, minimize, seed, *earlier, goal),))

    def __getstate__(self) -> History:
        return History(self._setup, list(self._told), list(self._failures))

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        waits.prepare_for_kernels()
        setup, told, failures = History(*state)
        k, self._sign = setup.problem.k, -1.0 if setup.minimize else 1.0
        self._setup, self._names, self._asked = setup, Names(setup.problem.names, k), set[int]()
        self._told, self._failures, self._count = list[Run](), list[Failure](), np.zeros(k, np.int64)
        self._first_open_case = [0] * k
        self._cut_short: str | None = None  # why `select` ended, if the selector would have gone on
        self._learning: LearnedVariances | None = None
        self._belief = self._learn() if setup.policy is None else self._know(setup.policy)
        for run in told:
            self._take(*run)
        for failure in failures:
            self._fail(failure)

    def _know(self, policy: PolicyLike) -> KnownVariances:
        problem, _, minimize, seed, runs, summaries, _ = self._setup
        earlier: list[tallies.Tally] = [tallies.EMPTY] * problem.k
        for x, tally in (*summaries, *((x, tallies.tally_of_one(y)) for x, y in map(self._with_case, runs))):
            earlier[x] = tallies.merged(earlier[x], tallies.negated(tally) if minimize else tally)
        return KnownVariances(problem.negated() if minimize else problem, earlier, policy, seed)

    def _learn(self) -> LearnedVariances:
        from sweep.selection.learned_variances import LearnedVariances

        self._learning = belief = LearnedVariances(self._setup.problem.cost, self._setup.goal)
        for x, tally in self._setup.tallies:
            belief.learner.add_tally(x, tallies.negated(tally) if self._setup.minimize else tally)
        earlier = []
        for x, value, *case in map(self._with_case, self._setup.earlier):
            belief.add(x, self._sign * value, *case)
            earlier.append((x, value, *case))
        self._setup = self._setup._replace(earlier=earlier)
        belief.check_budget()
        return belief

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
        under_way, chosen = np.zeros(len(self._count), np.int64), list[int]()
        for alternative in pending:
            under_way[self._index(alternative)] += 1
        most = 1 if n is None else checks.whole("n", n, 0, _MOST_AT_ONCE)
        while len(chosen) < most and not isinstance(x := self._belief.choose(under_way, self._spent), str):
            chosen.append(x)
            under_way[x] += 1
        self._asked.update(chosen)
        return next(iter(chosen), None) if n is None else chosen

    def tell(self, alternative: int | str, value: Any, *, case: int | None = None) -> None:
        """Take one observation of any alternative, whether it was asked for or not.

        Parameters
        ----------
        alternative : int or str
            Its index or its name. An integer is always an index.
        value : float
            What was observed. True and false count as 1 and 0.
        case : int, optional
            For paired runs, the number of the case from 0. The default is the alternative's `next_case`.

        Raises
        ------
        SweepError
            If the alternative is unknown, the value is no finite number, or the case has been told before.
        """
        self._take(self._index(alternative), checks.observation(value), case)

    def next_case(self, alternative: int | str) -> int:
        """For paired runs, say on which case to run an alternative.

        Parameters
        ----------
        alternative : int or str
            Its index or its name.

        Returns
        -------
        int
            The lowest case, counted from 0, that it has not run. Shuffle your cases before you number them.

        Raises
        ------
        SweepError
            If the runs are not paired, or it has run all the cases.
        """
        return self._open_case(self._index(alternative), None)

    @property
    def names(self) -> tuple[str, ...] | None:
        """The alternatives' names, if they have any."""
        return self._setup.problem.names

    @property
    def best(self) -> int:
        """The index of the alternative with the best posterior mean."""
        return self._belief.best()

    @property
    def stop_reason(self) -> str | None:
        """Why there is no more to run, or None if there is.

        It is "cost", "budget" or "tolerance" for the goal that was met, "exact" if nothing is left to
        learn, "max_samples" if that ended `select`, and "policy" for a selector with a problem.
        """
        choice = self._belief.choose(np.zeros_like(self._count), self._spent)
        return choice if isinstance(choice, str) else self._cut_short

    @property
    def posterior(self) -> Posterior:
        """What is believed now, as a `Posterior` in your own sign."""
        mean, variance, noise, cost = self._belief.now()
        return Posterior(self._sign * mean + 0.0, variance.copy(), noise.copy(), cost, self._count.copy())

    @property
    def cost(self) -> float:
        """The cost of the samples told so far; 0 if no cost was given."""
        return float(np.sum(self._count * self._setup.problem.cost)) * self._setup.goal.has_cost

    @property
    def max_gain(self) -> float:
        """The most that any further sampling can gain in expectation, net of its cost.

        It is the bound "whittle" less the best mean, or `expected_loss` for runs that are paired or have no
        cost.
        """
        return self._belief.max_gain()

    @property
    def probability_best(self) -> Floats:
        """For each alternative, the probability that its true mean is the best."""
        return self._belief.probability_best()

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
        return self._belief.probability_within(float(tolerance))

    @property
    def expected_loss(self) -> float:
        """By how much the true mean of `best` is expected to fall short of the best true mean."""
        return self._belief.expected_loss()

    def summary(self) -> pd.DataFrame:
        """Tabulate what is known of each alternative.

        Returns
        -------
        pandas.DataFrame
            A row for each, in their order. ``mean`` and ``sd`` describe the belief about its true mean. Then
            come ``probability_best``, its ``samples``, the ``sampling_sd`` of one of them, and their
            ``cost``. If any alternative was dropped, ``dropped`` says why.
        """
        return answer.summary(self._answer())

    def runs(self) -> pd.DataFrame:
        """Tabulate the runs that were told.

        Returns
        -------
        pandas.DataFrame
            A row for each, in order, with its ``alternative``, its ``case`` if runs are paired, and its
            ``value``.
        """
        return answer.runs(self._told, self._labels(), self._setup.goal.paired)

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

        return draw(self._answer())

    def to_json(self) -> str:
        """Save the selector.

        Returns
        -------
        str
            All that `from_json` needs to go on, in this release or any later one.
        """
        return saving.to_json(self.__getstate__(), self._belief.policy_name)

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
        tolerance = self._setup.goal.tolerance
        within = None if tolerance is None else self.probability_within(tolerance)
        return answer.sentence(self._answer(), self.stop_reason, within, self._rare_event_warning())

    def __repr__(self) -> str:
        best = self._labels()[self.best]
        return (
            f"<Selector of {len(self._count)} alternatives after {len(self._told)} samples; best: {best!r}>"
        )

    @property
    def _spent(self) -> int:
        return len(self._told) + len(self._failures)

    def _labels(self) -> list[str | int]:
        return list(self.names or range(len(self._count)))

    def _answer(self) -> answer.Answer:
        is_seen = self._learning.learner.tallies[:, tallies.COUNT] > 0 if self._learning else True
        dropped = {failure.x: failure.why for failure in self._failures if failure.drops}
        is_judged = np.isfinite(self._belief.now().prior_mean) & is_seen
        standing = self.posterior, self.best, self.probability_best, self._belief.gap_variances()
        return answer.Answer(self._labels(), *standing, is_judged, dropped, self._setup.goal.tolerance)

    def _rare_event_warning(self) -> str:
        if not self._learning or self.stop_reason in (None, "max_samples"):
            return ""
        labels = self._labels()
        constant = [labels[x] for x in self._learning.never_varied()]
        return answer.rare_event_warning(constant, self._setup.goal.pilot)

    def _index(self, alternative: Any) -> int:
        was_asked = isinstance(alternative, int | np.integer) and alternative in self._asked
        return self._names.index(alternative, is_surely_index=was_asked)

    def _open_case(self, x: int, case: Any) -> int:
        """The given case, or else the lowest, if x can still run it."""
        if not self._learning or not (table := self._learning.learner.table):
            raise SweepError("only paired runs have cases. Use Selector.from_scratch with paired=True.")
        cases, name = self._setup.goal.cases or limits.SEED, self.names[x] if self.names else x
        if case is not None:
            if table.has(x, number := checks.whole("case", case, 0, cases - 1)):
                raise SweepError(f"alternative {name!r} has run case {number} already. Tell each case once.")
            return number
        while table.has(x, self._first_open_case[x]):
            self._first_open_case[x] += 1
        if self._first_open_case[x] == cases:
            raise SweepError(f"alternative {name!r} has run all {cases:,} cases. Tell each case once.")
        return self._first_open_case[x]

    def _with_case(self, run: Run) -> Run:
        x, value, case = run[0], run[1], run[2] if len(run) > 2 else None
        return (
            (x, value, self._open_case(x, case))
            if self._setup.goal.paired or case is not None
            else (x, value)
        )

    def _take(self, *given: Any) -> None:
        x, value, *case = run = self._with_case(given)
        self._told.append(run)
        self._count[x] += 1
        self._cut_short = None
        self._belief.add(x, self._sign * value, *case)

    def _fail(self, failure: Failure) -> None:
        """The last alternative cannot be dropped, as there would be no best."""
        self._failures.append(failure)
        if failure.drops and self._learning and len(self._learning.learner.live) > 1:
            self._learning.learner.drop(failure.x)
