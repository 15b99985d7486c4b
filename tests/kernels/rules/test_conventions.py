"""No built-in rule loses through our conventions, and where its numbers mislead, a run says so."""

import numpy as np
import pytest

import sweep
from sweep.methods.registry import SAMPLING_RULES

RULES = [f"{name}(a=8,scaled=true)" if name in ("ucb_e", "ugape") else name for name in SAMPLING_RULES]
RULES += ["halving(keep=true)", "t3c(beta=ids)"]
MEANS = np.array([0.5, 0.25, 0, 0, 0, 0])
KINDS = {
    "flat": lambda unit, origin: {},
    "prior": lambda unit, origin: {"prior_mean": origin, "prior_variance": unit**2},
    "estimated": lambda unit, origin: {"known_variance": False, "pilot": 5},
}


def pcs(truth, rule, budget, replications=1000):
    return sweep.evaluate_budgets(truth, rule, budget, replications=replications).pcs[0]


@pytest.mark.parametrize("kind", KINDS)
def test_no_rule_depends_on_the_unit_or_the_origin(kind):
    truths = [
        sweep.Truth(MEANS * unit + origin, unit**2, cost=unit / 1024, **KINDS[kind](unit, origin))
        for unit, origin in ((1, 0), (2.0**-30, 0), (2.0**30, 0), (2.0**-20, 2.0**29))
    ]
    for rule in RULES:
        usual, *others = (pcs(truth, rule, 90, 300) for truth in truths)
        assert others == pytest.approx([usual] * 3, abs=0.011), rule


@pytest.mark.parametrize(
    ("truth", "budget"),
    [
        (sweep.Truth([0.1] + [0.05] * 9, noise="bernoulli", cost=1e-5), 1000),
        (sweep.Truth([0.99] + [0.95] * 4, noise="bernoulli", cost=1e-5), 500),
        (sweep.Truth(MEANS, 2, prior_mean=0, prior_variance=1, cost=0.001), 300),
        (sweep.Truth([0.5, 0.5, 0, 0, 0], 2, cost=0.001), 100),
    ],
    ids=["rare successes", "rare failures", "no pilot", "tied best"],
)
def test_no_rule_falls_far_behind_equal_shares(truth, budget):
    equal = pcs(truth, "equal", budget)
    for rule in (each for each in RULES if each not in ("greedy", "oracle")):
        assert pcs(truth, rule, budget) > equal - 0.06, rule


def aoap_on_beta_posteriors(posterior):
    n = posterior.samples
    mean = (np.rint(posterior.mean * n) + 1) / (n + 2)
    leader, now, after = np.argmax(mean), mean * (1 - mean) / (n + 3), mean * (1 - mean) / (n + 4)
    least = np.zeros(len(n))
    for x in range(len(n)):
        variance = np.where(np.arange(len(n)) == x, after, now)
        evidence = (mean[leader] - mean) ** 2 / (variance[leader] + variance)
        evidence[leader] = np.inf
        least[x] = evidence.min()
    return np.argmax(least - 1e-12 * n)


def test_aoap_on_rare_coins_does_as_well_as_on_their_beta_posteriors():
    truth = sweep.Truth([0.1] + [0.05] * 9, noise="bernoulli", pilot=2)
    assert pcs(truth, "aoap", 1000, 2000) > pcs(truth, aoap_on_beta_posteriors, 1000, 2000) - 0.03


def test_aoap_does_not_starve_those_that_only_a_prior_describes():
    truth = sweep.Truth([0.7, 0.7, 0.7, 0.7, 1.7], 1, prior_mean=0, prior_variance=1)
    assert pcs(truth, "aoap", 1000, 200) > 0.9


def test_halving_can_keep_its_earlier_rounds():
    def keeping(posterior, budget):
        alive = np.arange(8)
        for _ in range(3):
            for turn in range(len(alive) * (budget // (3 * len(alive)))):
                yield alive[turn % len(alive)]
            alive = alive[np.argsort(-posterior.mean[alive])[: len(alive) // 2]]
        return alive[0]

    truth = sweep.Truth(np.arange(8) / 8, 1, prior_mean=0, prior_variance=1)
    assert pcs(truth, "halving(keep=true)", 100) == pcs(truth, keeping, 100) > pcs(truth, "halving", 100)


@pytest.mark.parametrize("top", [1, 2, 3])
def test_without_shuffling_tied_leaders_are_selected_alike(top):
    means = [0.3] * top + [0.2] * 4
    truths = [sweep.Truth(each, noise="bernoulli", shuffle=False, top=top) for each in (means, means[::-1])]
    truths.append(sweep.Truth(means, noise="bernoulli", top=top))
    found = [pcs(truth, "equal", 3 * len(means), 40_000) for truth in truths]
    assert np.ptp(found) < 0.012


ESTIMATED = sweep.Truth([1, 0.5, 0], 1, pilot=2, known_variance=False)


@pytest.mark.parametrize(
    ("truth", "policy", "words"),
    [
        (ESTIMATED, "kn(zone=0.5,update=true)", "keeps its risk only"),
        (ESTIMATED, "equal/chernoff(risk=0.01)", "far more often than its risk"),
        (ESTIMATED, "lucb(risk=0.01)", "far more often than its risk"),
        (ESTIMATED, "equal/confident(level=0.99)", "far more often than its risk"),
        (ESTIMATED, "kg_star/budget_20", "starves an alternative"),
        (sweep.Truth([1, 0], 1, prior_mean=0, prior_variance=1), "lucb(risk=0.01)", "counts the prior"),
        (sweep.Truth([0.6, 0.4], noise="bernoulli", shuffle=False), "greedy/budget_9", "ties by place"),
        (sweep.Truth([1, 0], 100), "ucb_e(a=2)/budget_9", "scaled=true"),
        (sweep.Truth([1, 1, 0], 1, top=2), "ocba/budget_9", "for the best m starves"),
        (sweep.Truth([1e9 + 1e-6, 1e9], 1e-12), (lambda p: 0, "budget_9"), "noise rounded"),
        (ESTIMATED, "kn(zone=0.5)", ""),
        (ESTIMATED, "equal/budget_20", ""),
        (sweep.Truth([1, 0], 1, pilot=10, known_variance=False), "ocba/chernoff(risk=0.01)", ""),
    ],
)
def test_a_run_says_where_a_rule_does_not_keep_its_word(truth, policy, words, caplog):
    sweep.evaluate(truth, policy, replications=4, max_samples=10**7)
    assert words in caplog.text
    assert len(caplog.records) == bool(words)


def test_a_sweep_gives_each_caution_once_also_when_it_resumes(run, capfd):
    grid = {"family": "slippage", "k": [2, 3], "gap": 1, "pilot": 3, "known_variance": False}
    for _ in range(2):
        run(grid=grid, policies=["kn(zone=1,update=true)"], mc={"replications": 8}, plots=False, out="out")
        assert capfd.readouterr().err.count("keeps its risk only") == 1
