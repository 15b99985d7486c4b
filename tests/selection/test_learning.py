"""A selector that learns the variances."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep


def finish(selector, draw, batch=1):
    while chosen := selector.ask(batch):
        for x in chosen:
            selector.tell(x, draw(x))
    return selector


def loss(means, draw, cost, batch=1, budget=None):
    """Of the selector, or else of equal allocation."""
    if budget:
        best, spent = (
            np.argmax([np.mean([draw(x) for _ in range(budget)]) for x in range(len(means))]),
            budget * len(means) * cost,
        )
    else:
        selector = finish(sweep.Selector.from_scratch(len(means), cost), draw, batch)
        best, spent = selector.best, selector.cost
    return means.max() - means[best] + spent


OUTCOMES = {
    "normal": (lambda rng: rng.normal(0, 0.5, 10), lambda rng, mean: rng.normal(mean, 1), 1e-3),
    "skewed": (lambda rng: np.exp(rng.normal(0, 0.5, 10)), lambda rng, mean: rng.exponential(mean), 1e-3),
    "0/1": (lambda rng: rng.uniform(0.2, 0.8, 10), lambda rng, mean: rng.random() < mean, 2e-4),
}


@pytest.mark.parametrize(("kind", "batch"), [("normal", 8), ("skewed", 1), ("0/1", 1)])
def test_it_beats_equal_allocation_at_any_budget(kind, batch):
    draw_means, draw, cost = OUTCOMES[kind]
    rng, losses = np.random.default_rng(0), []
    for means in [draw_means(rng) for _ in range(120)]:
        options = {"batch": batch}, *({"budget": budget} for budget in (5, 12, 30))
        losses.append(
            [loss(means, lambda x, means=means: draw(rng, means[x]), cost, **each) for each in options]
        )
    ours, *equal = np.mean(losses, axis=0)
    assert ours < min(equal)


def test_rare_events_are_waited_for():
    rng, rates = np.random.default_rng(0), [0.004, 0.004, 0.03]
    selectors = [
        finish(sweep.Selector.from_scratch(3, 2e-6), lambda x: rng.random() < rates[x], 16) for _ in range(12)
    ]
    assert sum(selector.best == 2 for selector in selectors) >= 10


@pytest.mark.parametrize(
    "values", [[0, 0, 0], [5, 5, 5], [1, 3, 2], [1e9, 1e9 + 40, 1e9 + 40], [-100, -120, -1e9]]
)
def test_without_noise_it_stops_soon_at_the_best(values):
    selector = finish(sweep.Selector.from_scratch(3, 0.01), values.__getitem__)
    assert values[selector.best] == max(values)
    assert selector.posterior.samples.sum() < 300


def test_a_wild_alternative_does_not_make_the_others_look_noisy():
    rng = np.random.default_rng(0)
    draws = lambda: rng.normal(100), lambda: rng.normal(120), lambda: 1e9 * (rng.random() < 0.5) + 110
    selector = finish(sweep.Selector.from_scratch(3, 0.01, minimize=True), lambda x: draws[x]())
    assert selector.best == 0
    assert selector.posterior.samples.sum() < 500


def test_shift_scale_and_sign_change_no_decision():
    noise = np.random.default_rng(0).normal([0, 0.2, 0.1, -1], 1, (2000, 4))
    counts = []
    for shift, scale in ((0, 1), (1e4, 64), (0, -(2.0**-20))):
        selector = sweep.Selector.from_scratch(list("abcd"), 5e-4 * abs(scale), minimize=scale < 0)
        finish(selector, lambda x, s=selector, a=shift, b=scale: a + b * noise[s.posterior.samples[x], x])
        counts.append(selector.posterior.samples.tolist())
    assert counts[0] == counts[1] == counts[2]
    assert sum(counts[0]) > 30


def test_the_pilot_counts_earlier_and_pending_runs():
    selector = sweep.Selector.from_scratch(
        list("abcdef"), dict.fromkeys("fedcba", 0.01), observations={"a": [1, 2, 4]}
    )
    assert sorted(selector.ask(99, pending=["b", "b"])) == [1] + [2] * 3 + [3] * 3 + [4] * 3 + [5] * 3
    empty = sweep.Selector.from_scratch(2, 1)
    assert (empty.expected_loss, empty.max_gain) == (np.inf, np.inf)
    assert empty.summary().probability_best.tolist() == pytest.approx([0.5, 0.5])
    assert sweep.Selector.from_scratch(["only"], 1).ask() is None
    assert np.isnan(sweep.select(lambda *_: 7, ["only"], 1).summary()["mean"]).all()


GOALS = [{"cost": 1e-9}, {"tolerance": 1e-9, "confidence": 0.999}, {"budget": 10**9}]


@pytest.mark.parametrize("goal", GOALS, ids=lambda goal: next(iter(goal)))
def test_exact_ties_end_whatever_the_goal(goal):
    constant = finish(sweep.Selector.from_scratch(3, **goal), lambda x: 1e9, 50)
    twins, luck = (
        sweep.Selector.from_scratch(2, paired=True, **goal),
        np.random.default_rng(0).normal(size=3000),
    )
    finish(twins, lambda x: luck[twins.next_case(x)], 50)
    for selector in constant, twins:
        assert selector.stop_reason is not None
        assert selector.posterior.samples.max() < 2000


def normal_replay(seed, is_paired, **goal):
    """Means from a normal prior. Paired cases share most of their noise."""
    rng = np.random.default_rng(seed)
    means, luck = rng.normal(0, 0.4, 6), rng.normal(size=5000)
    selector = sweep.Selector.from_scratch(6, paired=is_paired, **goal)
    finish(
        selector,
        lambda x: rng.normal(means[x] + 2 * luck[selector.next_case(x)] if is_paired else means[x]),
        4,
    )
    return selector, means.max() - means[selector.best]


@pytest.mark.parametrize("is_paired", [False, True])
def test_claims_come_true_about_as_often_as_they_say(is_paired):
    selectors, losses = zip(*(normal_replay(seed, is_paired, budget=100) for seed in range(200)), strict=True)
    stated = np.array([[each.probability_best[each.best], each.expected_loss] for each in selectors])
    assert 0 < np.mean(np.equal(losses, 0)) - stated[:, 0].mean() + 0.03 < 0.2
    assert 0.4 < np.mean(losses) / stated[:, 1].mean() < 1.3
    assert {(each.stop_reason, each.posterior.samples.sum()) for each in selectors} == {("budget", 100)}


@pytest.mark.parametrize("is_paired", [False, True])
def test_a_tolerance_holds_and_the_selector_says_so(is_paired):
    found = [normal_replay(seed, is_paired, tolerance=0.2, confidence=0.9) for seed in range(60)]
    assert np.mean([loss <= 0.2 for _, loss in found]) >= 0.9
    assert all(each.stop_reason == "tolerance" and each.probability_within(0.2) >= 0.9 for each, _ in found)


def test_unseen_timeouts_do_not_make_it_sure():
    """All are alike, and a fifth of the runs time out."""
    rng, sure = np.random.default_rng(0), 0
    for _ in range(40):
        selector = sweep.Selector.from_scratch(10, 0.1, minimize=True)
        finish(selector, lambda x: 600 if rng.random() < 0.2 else rng.exponential(10), 4)
        sure += selector.probability_best.max() >= 0.9
    assert sure <= 1


def test_a_lucky_streak_of_one_of_two_equal_leaders_seldom_makes_it_sure():
    """Half of such claims are wrong. The field is wide, so the prior alone would expect a clear winner."""
    rng, rates = np.random.default_rng(0), [0.8, 0.8, 0.5, 0.4, 0.3, 0.2]
    found = [
        finish(sweep.Selector.from_scratch(6, 1e-4), lambda x: rng.random() < rates[x], 2) for _ in range(100)
    ]
    assert sum(each.probability_best.max() >= 0.9 for each in found) <= 2


def test_the_first_goal_that_is_met_ends_it():
    for goal, reason in (({"cost": 10}, "cost"), ({"tolerance": 10}, "tolerance"), ({}, "budget")):
        assert (
            normal_replay(0, False, **{"cost": 1e-9, "tolerance": 1e-3, "budget": 60} | goal)[0].stop_reason
            == reason
        )
    assert sweep.Selector.from_scratch(3, budget=20).stop_reason is None


def test_the_order_of_paired_runs_changes_nothing():
    rng = np.random.default_rng(0)
    scores = pd.DataFrame(rng.normal(size=(12, 3)) + 5 * rng.normal(size=(12, 1)), columns=list("abc"))
    scores.loc[7:, "c"] = scores.loc[2, "b"] = np.nan
    told = sweep.Selector.from_scratch(list("abc"), budget=99, paired=True)
    runs = scores.stack().dropna().sample(frac=1, random_state=0)
    for (case, name), value in runs.items():
        told.tell(name, value, case=case)
        told.ask()
    triples = [(name, value, case) for (case, name), value in runs.items()]
    for earlier in scores, dict(scores.items()), triples:
        selector = sweep.Selector.from_scratch(list("abc"), budget=99, paired=True, observations=earlier)
        for twin in selector, sweep.Selector.from_json(selector.to_json()):
            assert np.array(twin.posterior[:3]) == pytest.approx(np.array(told.posterior[:3]))
            assert [twin.next_case(name) for name in "abc"] == [12, 2, 7]
    assert told.runs().to_numpy().tolist() == [[name, case, value] for name, value, case in triples]


def test_five_thousand_alternatives():
    rng = np.random.default_rng(0)
    means, luck = np.r_[rng.normal(size=4999), 6], rng.normal(size=500)
    selector = sweep.Selector.from_scratch(5000, budget=15_300, paired=True)
    finish(selector, lambda x: rng.normal(means[x] + luck[selector.next_case(x)]), 100)
    assert selector.best == selector.probability_best.argmax() == 4999
    assert np.mean((selector.posterior.mean - means) ** 2 / selector.posterior.variance) < 3


@given(
    st.lists(st.tuples(st.integers(0, 6), st.one_of(st.integers(0, 1), st.floats(-1e9, 1e9))), max_size=40),
    st.sampled_from([{}, {"paired": True}, {"cases": 40}]),
)
def test_any_runs_give_claims_that_agree_with_each_other(runs, pairing):
    selector = sweep.Selector.from_scratch(7, 0.01, **pairing)
    for run in runs:
        selector.tell(*run)
    chances, within = selector.probability_best, [selector.probability_within(t) for t in (0, 1, 1e12)]
    assert chances.sum() == pytest.approx(1)
    assert chances.min() > 0
    assert chances[selector.best] - 1e-9 <= within[0] <= within[1] <= within[2] < 1
    assert selector.expected_loss >= 0
    assert np.isfinite(selector.posterior.mean).all()
    assert sweep.Selector.from_json(selector.to_json()).ask(5) == selector.ask(5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "budget=.*tolerance=.*cost="),
        ({"budget": 14}, "Raise budget= to 15"),
        ({"budget": 50, "pilot": 20}, "lower pilot="),
        ({"budget": 2.5}, "budget must be a whole number"),
        ({"tolerance": 0}, "tolerance must be positive"),
        ({"tolerance": 1, "confidence": 95}, "between 0 and 1"),
        ({"budget": 99, "confidence": 0.9}, "Give tolerance="),
        ({"cost": 1, "pilot": 1}, "pilot must be"),
        ({"cost": 1, "cases": 9, "paired": False}, "paired=False"),
        ({"cost": 1, "observations": [(0, 1.0, 3)]}, "paired=True"),
        ({"cost": 1, "cases": 2, "observations": [(0, 1.0)] * 3}, "all 2 cases"),
        ({"cost": 1, "cases": 2, "observations": [(0, 1.0, 2)]}, "from 0 to 1"),
        ({"cost": 1, "paired": True, "observations": [(0, 1.0), (0, 1.0, 0)]}, "case 0 already"),
    ],
)
def test_bad_goals_and_cases_are_named(options, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.Selector.from_scratch(3, **options)


@pytest.mark.parametrize("cost", [0.01, 1e-5])
def test_max_gain_is_whittle_at_the_learned_posterior(cost):
    rng = np.random.default_rng(0)
    selector = sweep.Selector.from_scratch(3, cost, observations=dict(enumerate(rng.normal(size=(3, 8)))))
    now = selector.posterior
    bound = sweep.upper_bound(sweep.Problem(*now[:4])).value - now.mean.max()
    assert selector.max_gain == pytest.approx(bound, rel=0.01)
    assert repr(selector) == f"<Selector of 3 alternatives after 0 samples; best: {selector.best}>"
