"""The rules that draw or break ties at random, against the chances of their choices; and the tolerance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import sweep
from tests.common import reference
from tests.plain_rules import kl

RUNS = 40_000


@pytest.mark.parametrize("case", reference("rivals.jsonl"), ids=lambda c: c.get("rule") or c["policy"])
def test_the_reference_cases(case):
    truth = sweep.Truth(**case["truth"])
    if "rule" in case:
        found = sweep.evaluate_budgets(truth, case["rule"], case["budget"], replications=RUNS).pcs[0]
    else:
        result = sweep.evaluate(truth, case["policy"], replications=4000)
        found = result.samples
        if "quantiles" in case:
            assert result.samples_quantile([0.25, 0.5, 0.75, 0.95]) == pytest.approx(
                case["quantiles"], rel=0.07
            )
    assert found == pytest.approx(case["value"], abs=case["tolerance"])


def evidence(mean, counts, noise, a, x, tolerance):
    """`noise` is None for Bernoulli samples."""
    if mean[a] - mean[x] + tolerance <= 0:
        return 0.0
    if noise is not None:
        return (mean[a] - mean[x] + tolerance) ** 2 / (2 * (noise[a] / counts[a] + noise[x] / counts[x]))
    total = lambda u: counts[a] * kl(mean[a], u) + counts[x] * kl(mean[x], u + tolerance)  # noqa: E731
    return optimize.minimize_scalar(total, bounds=(0, 1 - tolerance), options={"xatol": 1e-13}).fun


def chances_of_being_best(mean, sd):
    def of(x):
        others = np.arange(len(mean)) != x
        below = lambda z: stats.norm.pdf(z) * stats.norm.cdf(mean[x] + sd[x] * z, mean, sd)[others].prod()  # noqa: E731
        return integrate.quad(below, -12, 12, epsabs=0, points=[-6, -3, 0, 3, 6])[0]

    return np.array([of(x) for x in range(len(mean))])


def first_choices(rule, mean, variance, tolerance=0.0):
    """Their shares, from a prior that is this posterior."""
    truth = sweep.Truth(np.zeros(len(mean)), 4, prior_mean=mean, prior_variance=variance, tolerance=tolerance)
    return sweep.evaluate_budgets(truth, rule, 1, replications=RUNS).shares[0]


def assert_drawn_from(shares, chances):
    assert np.all(np.abs(shares - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / RUNS) + 1e-9)


MEAN, VARIANCE = np.array([0.0, 0.5, 0.3, -0.4]), np.array([0.3, 0.1, 0.05, 0.9])


@pytest.mark.parametrize("scale", [1, 7], ids=["unsure", "all but sure"])
def test_thompson_and_exploration(scale):
    p = chances_of_being_best(scale * MEAN, np.sqrt(VARIANCE))
    rest = np.array([np.delete(p, x).sum() for x in range(4)])
    assert_drawn_from(first_choices("thompson", scale * MEAN, VARIANCE), p)
    assert_drawn_from(first_choices("exploration", scale * MEAN, VARIANCE), p * rest / (p @ rest))


def test_exploration_is_quick_when_the_leader_is_sure():
    assert_drawn_from(first_choices("exploration", [0, 100, 60], 1), np.array([0, 0.5, 0.5]))


@pytest.mark.parametrize("tolerance", [0, 0.6])
@pytest.mark.parametrize("beta", [0.3, "ids"])
@pytest.mark.parametrize("name", ["t3c", "eb_tci"])
def test_leaders_and_challengers(name, beta, tolerance):
    leaders = chances_of_being_best(MEAN, np.sqrt(VARIANCE)) if name == "t3c" else MEAN.max() == MEAN
    counts, chances = 4 / VARIANCE, np.zeros(4)
    for a in range(4):
        scores = np.array([evidence(MEAN, counts, np.full(4, 4), a, x, tolerance) for x in range(4)])
        scores += np.log(counts) * (name == "eb_tci")
        scores[a] = np.inf
        for x in (tied := np.flatnonzero(scores == scores.min())):
            own = VARIANCE[a] / (VARIANCE[a] + VARIANCE[x]) if beta == "ids" else beta
            chances[[a, x]] += leaders[a] * np.array([own, 1 - own]) / len(tied)
    assert_drawn_from(first_choices(f"{name}(beta={beta})", MEAN, VARIANCE, tolerance), chances)


@pytest.mark.parametrize("name", ["top_two", "top_two_ei"])
def test_ids_between_two(name):
    assert_drawn_from(first_choices(f"{name}(beta=ids)", [0, 1], [0.6, 0.2]), np.array([0.75, 0.25]))


@pytest.mark.parametrize("rule", ["t3c", "eb_tci", "eb_tci(beta=0.9)", "ugape(a=2)"])
def test_ties_are_broken_at_random(rule):
    truth = sweep.Truth([0, 0, 0, 0], 1, prior_mean=0, prior_variance=1, shuffle=False)
    assert_drawn_from(sweep.evaluate_budgets(truth, rule, 1, replications=RUNS).shares[0], np.full(4, 0.25))


def steps(truth, rule, budget=None, replications=6):
    """The counts and means before each sample after the pilot, and that sample's alternative."""
    for number in range(replications):
        path = sweep.trace(truth, rule, budget, replication=number)
        for at in range(truth.k * truth.pilot, path.sizes["step"]):
            yield path.samples.values[at - 1], path.posterior_mean.values[at - 1], path.sampled.values[at]


@pytest.mark.parametrize("tolerance", [0, 0.15])
def test_the_challenger_on_coins(tolerance):
    truth = sweep.Truth([0.9, 0.6, 0.5, 0.1], noise="bernoulli", pilot=2, tolerance=tolerance)
    for counts, mean, x in steps(truth, "eb_tci(beta=0)", 40):
        is_least = []
        for a in np.flatnonzero(mean == mean.max()):
            scores = {
                y: evidence(mean, counts, None, a, y, tolerance) + np.log(counts[y])
                for y in range(4)
                if y != a
            }
            is_least.append(scores.get(x, np.inf) <= min(scores.values()) + 1e-5)
        assert any(is_least)


def test_ugape_samples_the_wider_of_its_two():
    for counts, mean, x in steps(sweep.Truth([1, 0.7, 0.6, 0, -1], [1, 2, 1, 3, 1]), "ugape(a=3)", 80):
        width = np.sqrt(3 / counts)
        first = np.argmin([np.delete(mean + width, y).max() - (mean - width)[y] for y in range(5)])
        rival = np.argmax(np.where(np.arange(5) == first, -np.inf, mean + width))
        assert x in (first, rival)
        assert counts[x] == counts[[first, rival]].min()


def ends_of(mean, count, noise, threshold):
    if noise is not None:
        return mean + np.array([-1, 1]) * np.sqrt(2 * threshold * noise / count)
    beyond = lambda u: count * kl(mean, u) - threshold  # noqa: E731
    edges = 1e-300, 1 - 1e-15
    return [optimize.brentq(beyond, edge, mean) if beyond(edge) > 0 else round(edge) for edge in edges]


@pytest.mark.parametrize("tolerance", [0, 0.2])
@pytest.mark.parametrize("noise", [np.array([0.1, 0.3, 0.2]), None], ids=["normal", "bernoulli"])
def test_racing_and_the_stopping_rules(noise, tolerance):
    law = "bernoulli" if noise is None else "normal"
    truth = sweep.Truth([0.4, 0.9, 0.2], noise, noise=law, tolerance=tolerance, shuffle=False)

    def intervals(p):
        threshold = np.log((np.log(p.samples.sum()) + 1) / 0.1)
        return np.array(
            [
                ends_of(p.mean[x], p.samples[x], None if noise is None else noise[x], threshold)
                for x in range(3)
            ]
        ).T

    def racing(p):
        alive = [0, 1, 2]
        while alive[1:]:
            for x in alive:  # noqa: UP028
                yield x
            (lower, upper), order = intervals(p), sorted(alive, key=lambda x: p.mean[x])
            if upper[order[0]] - tolerance < lower[order[-1]]:
                alive.remove(order[0])
        return alive[0]

    def lucb(p):
        while True:
            (lower, upper), a = intervals(p), p.mean.argmax()
            upper[a] = -np.inf
            if upper.max() - tolerance < lower[a]:
                return
            rival = upper.argmax()
            yield a
            yield rival

    def chernoff(p):
        a = p.mean.argmax()
        least = min(evidence(p.mean, p.samples, noise, a, x, tolerance) for x in range(3) if x != a)
        return bool(least > np.log((np.log(p.samples.sum()) + 1) / 0.1))

    def confident(p):
        ahead = p.mean + tolerance * (np.arange(3) == p.mean.argmax())
        return bool(chances_of_being_best(ahead, np.sqrt(p.variance))[p.mean.argmax()] >= 0.9)

    twins = {"racing(0.1)": racing, "lucb(0.1)": lucb, "equal/chernoff(0.1)": ("equal", chernoff)}
    for name, twin in (twins | {"equal/confident(0.9)": ("equal", confident)}).items():
        ours, theirs = (
            sweep.outcomes(truth, each, replications=4).samples.sum("alternative") for each in (name, twin)
        )
        assert ours.values.tolist() == theirs.values.tolist(), name


@given(
    st.lists(st.tuples(st.floats(0.05, 0.95), st.floats(0.2, 5)), min_size=2, max_size=4),
    st.floats(0.02, 0.4),
    st.booleans(),
)
def test_no_shares_or_answer_beat_the_characteristic_time(rows, tolerance, is_normal):
    mean, noise = np.array(rows).T
    noise, k = noise if is_normal else None, len(mean)
    found = sweep.optimal_allocation(
        sweep.Truth(mean, noise, noise="normal" if is_normal else "bernoulli", tolerance=tolerance)
    )

    def least(shares):
        return max(
            min(evidence(mean, shares, noise, a, x, tolerance) for x in range(k) if x != a) for a in range(k)
        )

    assert least(found.shares) * found.time == pytest.approx(1, rel=1e-6)
    rng = np.random.default_rng(0)
    for other in *rng.dirichlet(np.ones(k), 5), *(found.shares * rng.lognormal(0, 0.1, (5, k))):
        assert least(other / other.sum()) * found.time <= 1 + 1e-6


def test_a_quiet_runner_up_can_be_the_easier_answer():
    found = sweep.optimal_allocation(sweep.Truth([1, 0.99, 0.9], [1, 0.01, 1], tolerance=0.5))
    alone = sweep.optimal_allocation(sweep.Truth([1, 1], 1, tolerance=0.5))
    assert alone.time == pytest.approx(8 / 0.5**2)
    assert found.time < 2 * (1 + 1) ** 2 / 0.6**2  # which the best would need against the third alone


@pytest.mark.parametrize("top", [1, 2])
def test_a_good_selection(top):
    means = np.array([1, 0.9, 0.7, 0.6, 0.3])
    truth, strict = (sweep.Truth(means, 1, top=top, tolerance=each) for each in (0.3, 0))
    ours, theirs = (sweep.evaluate_budgets(each, "ocba", 30, replications=2000) for each in (truth, strict))
    selected = sweep.outcomes(truth, "ocba", 30, replications=2000).selected.values
    assert ours.pcs == np.mean(~selected[:, 2 + top :].any(axis=1))  # 0.7 is within 0.3 of 1, and 0.6 of 0.9
    assert ours.opportunity_cost == theirs.opportunity_cost


def test_there_is_a_floor_only_with_one_correct_answer():
    one, two = (
        sweep.evaluate(sweep.Truth([1, 0], 1, tolerance=each), "lucb(0.1)", replications=500)
        for each in (0.5, 1)
    )
    assert one.samples > one.sample_floor == pytest.approx(8 / 1.5**2 * kl(0.1, 0.9))
    assert np.isnan(two.sample_floor)


def test_rare_errors_with_a_tolerance():
    means, n = np.array([2, 1.8, 0.5]), 40
    found = sweep.evaluate_budgets(
        sweep.Truth(means, 1, tolerance=0.3), "equal", 3 * n, replications=RUNS, rare_errors=True
    )
    chances = chances_of_being_best(means, np.full(3, n**-0.5))
    assert found.pfs[0] == pytest.approx(chances[2], abs=4 * found.pcs_se[0])
    assert found.pcs_se[0] < 0.2 * chances[2] < 1e-12
    assert found.opportunity_cost[0] == pytest.approx(
        chances @ (2 - means), abs=4 * found.opportunity_cost_se[0]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"tolerance": -0.1}, "tolerance must be zero or positive"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"tolerance": [0.1, 0.2]}, "tolerance"),
        ({"tolerance": 1, "noise": "bernoulli", "sampling_variance": None}, "Give one below 1"),
    ],
)
def test_a_bad_tolerance(arguments, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.Truth([0.5, 0.4], **{"sampling_variance": 1} | arguments)
