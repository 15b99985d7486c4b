"""A selector that learns the variances."""

import numpy as np
import pytest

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


@pytest.mark.parametrize("values", [[0, 0, 0], [5, 5, 5], [1, 3, 2], [1e9, 1e9 + 40, 1e9 + 40]])
def test_without_noise_it_stops_soon_at_the_best(values):
    selector = finish(sweep.Selector.from_scratch(3, 0.01), values.__getitem__)
    assert values[selector.best] == max(values)
    assert selector.posterior.samples.sum() < 300


def test_one_alternative_without_noise_is_left_alone():
    rng = np.random.default_rng(0)
    selector = finish(sweep.Selector.from_scratch(3, 1e-4), lambda x: rng.normal(0, x))
    assert selector.posterior.samples[0] <= 10 < selector.posterior.samples.max()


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
