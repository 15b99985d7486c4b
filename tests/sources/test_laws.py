"""Laws of SciPy, as the shape of the noise or as each alternative's own."""

import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import sweep
from sweep.methods.encoded_truth import EncodedTruth
from sweep_kernels.belief.state import prior_state
from sweep_kernels.sources.common import _write_values
from sweep_kernels.sources.laws import Laws
from sweep_kernels.sources.worlds import Worlds
from tests.common import reference
from tests.sources.drawn import samples_of

LEVELS = np.r_[np.geomspace(1e-9, 0.09, 50), np.linspace(0.1013, 0.4987, 50)]
MIXTURE = stats.Mixture([stats.Normal(), stats.Normal(mu=12, sigma=0.5)], weights=[0.9, 0.1])
CONTINUOUS = [
    *(stats.expon(), stats.t(3), stats.t(2.05), stats.lognorm(2), stats.gamma(0.1), stats.beta(0.3, 0.4)),
    *(stats.laplace(5), stats.triang(0.3), stats.pareto(2.5), stats.weibull_min(0.5), stats.norm(1e6, 3)),
    stats.rv_histogram(([3, 0, 1], [1, 2, 5, 6]), density=False),
]
DISCRETE = [
    *(stats.poisson(25), stats.poisson(1e5), stats.bernoulli(1e-4), stats.geom(0.001), stats.zipf(4.5)),
    *(
        stats.binom(7, 0.3, loc=0.1),
        stats.dlaplace(0.3),
        stats.rv_discrete(values=([-1.5, 0.2, 9], [0.3, 0.6, 0.1])),
    ),
]


def at_scores(law, scores):
    """As the simulator looks them up."""
    encoded = EncodedTruth.of_truth(sweep.Truth.from_distributions([law]))
    values = np.empty((1, len(scores)))
    _write_values(Laws(prior_state(encoded.expanded(), None), encoded.truth, Worlds()), scores, values)
    return values[0]


def check_continuous(law, lower, upper, variance):
    scores = np.r_[special.ndtri(LEVELS), -special.ndtri(LEVELS)]
    assert at_scores(law, scores) == pytest.approx(np.r_[lower(LEVELS), upper(LEVELS)], rel=1e-5, abs=0)
    grid, step = np.linspace(-8.3, 8.3, 4_000_001, retstep=True)
    mean = (at_scores(law, grid) - law.mean()) @ stats.norm.pdf(grid) * step
    assert abs(mean) < 1e-6 * np.sqrt(variance)


@pytest.mark.parametrize("law", CONTINUOUS, ids=range(len(CONTINUOUS)))
def test_a_continuous_law_keeps_its_mean_and_its_quantiles(law):
    check_continuous(law, law.ppf, law.isf, law.var())


@pytest.mark.parametrize(
    "law", [MIXTURE, stats.exp(stats.Normal()), stats.truncate(stats.Normal(), 1, 3)], ids=range(3)
)
def test_so_does_one_of_the_newer_classes(law):
    check_continuous(law, law.icdf, law.iccdf, law.variance())


@given(st.floats(0.05, 50), st.floats(1e-6, 1e6))
def test_so_does_any_gamma(shape, scale):
    law = stats.gamma(shape, scale=scale)
    assert at_scores(law, special.ndtri(LEVELS)) == pytest.approx(law.ppf(LEVELS), rel=1e-5, abs=0)


@given(
    st.integers(0, 99), st.sampled_from([30, 3000, 100_000]), st.integers(2, 2000), st.sampled_from([0, 100])
)
def test_so_does_any_histogram_with_its_kinks_and_empty_bins(seed, size, bins, shift):
    rng = np.random.default_rng(seed)
    law = stats.rv_histogram(np.histogram(shift + rng.lognormal(size=size), bins), density=False)
    scores = np.r_[rng.uniform(-6, 6, 2000), rng.normal(size=2000)]
    assert at_scores(law, scores) == pytest.approx(law.ppf(special.ndtr(scores)), rel=1e-4, abs=0)


def test_a_law_with_too_many_jumps_is_refused():
    law = stats.rv_histogram((np.arange(100_001) % 2, np.arange(100_002)), density=False)
    with pytest.raises(sweep.SweepError, match=r"more kinks or jumps than .* Truth.from_samples"):
        sweep.Truth.from_distributions([law])


@pytest.mark.parametrize("law", DISCRETE, ids=range(len(DISCRETE)))
def test_a_discrete_law_has_its_exact_values(law):
    levels = np.r_[LEVELS * 0.999, 1 - LEVELS[20:] * 0.999]
    assert at_scores(law, special.ndtri(levels)) == pytest.approx(law.ppf(levels), abs=1e-12)


def test_each_alternative_draws_from_its_own_law_in_its_own_sign():
    laws = {"a": stats.expon(scale=2), "b": stats.Binomial(n=5, p=0.3), "c": "t(1.5)"}
    truth = sweep.Truth.from_distributions(laws, minimize=True)
    assert (truth.names, truth.pilot, truth.known_variance) == (("a", "b", "c"), 5, False)
    assert (truth.mean.tolist(), truth.sampling_variance[2]) == ([2, 1.5, 0], np.inf)
    first, second, third = samples_of(truth, 250, 20).swapaxes(0, 1).reshape(3, -1)
    assert stats.kstest(first, laws["a"].cdf).pvalue > 0.001 < stats.kstest(third, stats.t(1.5).cdf).pvalue
    assert set(second) == set(range(6))
    assert stats.chisquare(np.bincount(second.astype(int)), 5000 * laws["b"].pmf(range(6))).pvalue > 0.001
    assert sweep.outcomes(truth, "equal", 3000, replications=50).selected.mean("replication")[2] > 0.9


def test_a_shape_is_moved_and_scaled():
    truth = sweep.Truth(
        [3, -1], [4, 0.25], noise=["expon", stats.uniform(7, 9)], pilot=2, known_variance=False
    )
    first, second = samples_of(truth, 250, 20).swapaxes(0, 1).reshape(2, -1)
    assert stats.kstest(first, stats.expon(1, 2).cdf).pvalue > 0.001
    assert stats.kstest(second, stats.uniform(-1 - 0.75**0.5, 3**0.5).cdf).pvalue > 0.001


def test_equal_laws_tie_exactly_and_fairly():
    truth = sweep.Truth.from_distributions([stats.bernoulli(0.3), stats.bernoulli(0.1)], shuffle=False)
    chances = np.outer(*(stats.binom.pmf(range(6), 5, p) for p in (0.3, 0.1)))
    found = sweep.evaluate_budgets(truth, "equal", 10, replications=40_000)
    assert found.pcs[0] == pytest.approx(
        np.tril(chances, -1).sum() + chances.trace() / 2, abs=4 * found.pcs_se[0]
    )


@pytest.mark.parametrize(
    "case", reference("sources.jsonl"), ids=lambda case: f"{case['rule']}-{[*case['truth']][-1]}"
)
def test_the_reference_cases_hold(case):
    options = dict(case["truth"])
    if law := options.pop("law", None):
        options["noise"] = getattr(stats, law[0])(*law[1:])
    found = sweep.evaluate_budgets(sweep.Truth(**options), case["rule"], case["budget"], replications=40_000)
    assert found.pcs[0] == pytest.approx(case["value"], abs=case["tolerance"])


def test_a_grid_varies_the_noise_by_name(run):
    grid = "grid.family=slippage", "grid.k=3", "grid.gap=1", "grid.pilot=5", "grid.known_variance=false"
    results = run(
        *grid, "grid.noise=normal,expon,t(3),beta(2, 5)", "budgets=30", "budget_rules=ocba", "plots=false"
    )
    assert results.noise.values.tolist() == ["normal", "expon", "t(3)", "beta(2, 5)"]
    truth = sweep.Truth([1, 0, 0], 1, noise=stats.beta(2, 5), pilot=5, known_variance=False)
    assert (
        results.budget_pcs.sel(noise="beta(2, 5)").item() == sweep.evaluate_budgets(truth, "ocba", 30).pcs[0]
    )
    assert len(set(results.budget_pcs.values.flat)) == 4
    assert results.characteristic_time.notnull().values.ravel().tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    "truth",
    [sweep.Truth([1, 0], 2, noise=stats.t(4)), sweep.Truth.from_distributions({"a": "expon", "b": "t(1.5)"})],
)
def test_a_copy_is_the_same_truth(truth):
    for copy in pickle.loads(pickle.dumps(truth)), dataclasses.replace(truth):
        assert (EncodedTruth.of_truth(copy).data, copy.names) == (
            EncodedTruth.of_truth(truth).data,
            truth.names,
        )


@pytest.mark.parametrize(
    ("noise", "words"),
    [
        (stats.cauchy(), "cauchy.* no finite mean"),
        ("pareto(0.9)", "no finite mean"),
        ("t(2)", r"t\(2\) has no finite variance.*from_distributions"),
        (stats.bernoulli(1), "no positive variance"),
        ("t", r"Write t\(df\)"),
        ("t(three)", "plain numbers"),
        ("poisson", r"Write poisson\(mu\)"),
        ("t(-1)", "out of its range"),
        ("expn", "Did you mean 'expon'"),
        ("exponential", "Did you mean 'expon'"),
        (stats.t, r"Give its parameters, as in t\(df\)"),
        (stats.Normal, "no distribution"),
        (stats.multivariate_normal([0, 0]), "no distribution"),
        (stats.expon(scale=[1, 2]), "array of parameters"),
        (stats.randint(0, 10**9), "more values than the limit"),
        (["expon"] * 3, "3 laws for 2 alternatives"),
        (None, "no distribution"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_noise_is_refused(noise, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.Truth([1, 0], 1, noise=noise)


@pytest.mark.parametrize(
    ("laws", "options", "words"),
    [
        (["expon", "t(2)"], {"known_variance": True}, "alternative 1 has no finite variance"),
        (["expon"], {"sampling_variance": 1}, "sampling_variance cannot be given"),
        (["expon"], {"plot": 3}, "Did you mean 'pilot'"),
        (stats.expon(), {}, "must be a list"),
        ([], {}, "empty"),
    ],
)
def test_bad_distributions_are_refused(laws, options, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.Truth.from_distributions(laws, **options)


def test_a_law_whose_quantiles_miss_its_mean_is_refused():
    class Wrong(type(stats.expon)):
        def _stats(self):
            return 1.001, 1.0, None, None

    with pytest.raises(sweep.SweepError, match=r"do not give its mean of 1\.001"):
        sweep.Truth.from_distributions([Wrong(a=0, name="expon")()])
