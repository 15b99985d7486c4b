"""The figures of any grid."""

from functools import partial
from pathlib import Path

import numpy as np

import sweep
from sweep.config.compose import compose
from sweep.config.settings import build_settings
from sweep.plan.plan import Plan
from sweep.report.figures.measures import Sheets
from sweep.studies.results import Results


def family(k, noise, spread=0.0):
    return sweep.Problem(np.linspace(0, spread, k), 1, len(noise), 0.05)


def test_each_measure_and_parameter_has_a_figure_whatever_the_labels(run):
    policies = {"$x^$": "top_two(beta=[0.3,0.6])/kg1", "_hidden": "kg1/kg1"}
    grid = {"family": family, "k": [2, 3], "noise": [r"$\bad{$", "low"]}
    run(grid=grid, policies=policies, bounds=[], mc={"replications": 20}, out="out")
    drawn = {path.stem for path in Path("out").glob("*.png")}
    assert drawn == {"value", "opportunity_cost", "pcs", "samples", "policy_beta"}


def test_each_curve_shows_its_own_numbers_and_twenty_rules_look_different():
    rules = [partial(lambda p, a, b: 0, a=a, b=b) for a in range(4) for b in range(5)]
    grid = {"family": family, "k": [2, 3, 4], "noise": ["low", "high"], "spread": [0, 1]}
    settings = build_settings(*compose([], keywords={"grid": grid, "policies": rules}))
    results = Results(settings.grid, Plan(settings).studies)
    values = results.arrays["value"]
    values[...] = np.arange(values.size).reshape(values.shape)
    sheets = Sheets(results, {"policy": settings.policies})
    figure = sheets.along_axes(sheets.measures)["value"]()
    assert [(panel.get_xlabel(), "high" in panel.get_title()) for panel in figure.axes] == [
        (axis, is_high) for is_high in (False, True) for axis in ("k", "spread")
    ]
    lines = figure.axes[3].lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], values[1, 1].T)
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 20
    assert len(figure.legends[0].texts) == 20
    along_b = sheets.along_parameters()["policy_b"]().axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in along_b], values[1, 0, 0].reshape(4, 5))
