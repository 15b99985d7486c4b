"""What the figures show, from datasets whose numbers are made up."""

from functools import partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest

import sweep
from sweep.config.compose import compose
from sweep.config.settings import build_settings
from sweep.plan.plan import Plan
from sweep.report.figures.draw import Sheet, draw
from sweep.report.figures.measures import measure_panel
from sweep.report.figures.view import View
from sweep.report.figures.write import all_sheets
from sweep.report.palette import RC
from sweep.store.dataset import to_dataset
from sweep.studies.results import Results

TRUTHS = {"family": "slippage", "k": [3, 4], "gap": 0.5}


def family(k, noise, gap=0.0):
    return sweep.Problem(np.linspace(0, gap, k), 1, len(noise), 0.05)


def made_up(**keywords):
    """A sweep's dataset, with another number from 0 to 1 at each place of a variable, and its grid."""
    settings = build_settings(*compose([], keywords=keywords))
    results = Results(settings.grid, Plan(settings).studies)
    for array in results.arrays.values():
        if array.dtype == float:
            array[...] = np.linspace(0.1, 0.9, array.size).reshape(array.shape)
    return to_dataset(results, settings), settings.grid


def figure_of(stem, dataset, grid):
    return draw(all_sheets(dataset, grid)[stem])


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


def test_each_measure_and_parameter_has_a_figure_whatever_the_labels(run):
    policies = {"$x^$": "top_two(beta=[0.3,0.6])/kg1", "_hidden": "kg1/kg1"}
    grid = {"family": family, "k": [2, 3], "noise": [r"$\bad{$", "low"]}
    run(grid=grid, policies=policies, bounds=[], mc={"replications": 20}, out="out")
    drawn = {path.stem for path in Path("out").glob("*.png")}
    assert drawn == {"value", "opportunity_cost", "pcs", "samples", "policy_beta"}


@pytest.mark.parametrize("text", [object, str, np.dtypes.StringDType()])
def test_each_curve_shows_its_own_numbers_and_twenty_rules_look_different(text):
    rules = [partial(lambda p, a, b: 0, a=a, b=b) for a in range(4) for b in range(5)]
    grid = {"family": family, "k": [2, 3, 4], "noise": ["low", "high"], "gap": [0, 1]}
    dataset, grid = made_up(grid=grid, policies=rules)
    labels = {name: np.array(dataset[name].values.tolist(), text) for name in ("noise", "policy")}
    dataset, values = dataset.assign_coords(labels), dataset.value.values
    figure = figure_of("value", dataset, grid)
    assert [(axes.get_xlabel(), "high" in axes.get_title()) for axes in figure.axes] == [
        (axis, is_high) for is_high in (False, True) for axis in ("k", "gap")
    ]
    *curves, _ = figure.axes[3].lines
    np.testing.assert_array_equal([line.get_ydata() for line in curves], values[1, 1].T)
    assert len({(line.get_color(), line.get_linestyle()) for line in curves}) == 20
    assert legend(figure) == [*dataset.policy.values, "upper bound"]
    *along_b, _ = figure_of("policy_b", dataset, grid).axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in along_b], values[1, 0, 0].reshape(4, 5))
    assert len({line.get_color() for line in along_b}) == 4


def test_a_variable_that_gave_way_to_an_axis_is_drawn_under_its_own_name():
    dataset, grid = made_up(grid={"family": family, "k": 2, "noise": "low", "gap": [0, 1]})
    (line,) = figure_of("gap", dataset, grid).axes[0].lines
    np.testing.assert_array_equal(line.get_ydata(), dataset.result_gap.squeeze())


def test_a_new_measure_gets_a_figure_whatever_its_dimensions():
    dataset, _ = made_up(grid=TRUTHS, policies={"lucb": "lucb(0.1)"})
    dataset["spread"] = dataset.samples.expand_dims(level=[0.5, 0.9], axis=-1)
    figure = draw(Sheet([measure_panel(View.of(dataset), "spread", "k")]))
    assert (figure.axes[0].get_ylabel(), legend(figure)) == ("spread", ["lucb, 0.5", "lucb, 0.9"])


@pytest.mark.parametrize(
    ("policies", "drawn"),
    [
        (["kn(zone=[1,2], risk=0.1)", "lucb(risk=0.1)"], {"policy_zone": ["kn(risk=0.1)", "lucb(risk=0.1)"]}),
        (["kn(zone=1, risk=[0.1,0.01])"], {"policy_risk": ["kn(zone=1)"]}),
        ({"bold": "lucb(0.1)", "careful": "lucb(risk=0.01)"}, {"policy_risk": ["lucb"]}),
        (["top_two/budget_9", "top_two(beta=0.3)/budget_9"], {"policy_beta": ["top_two/budget_9"]}),
        (["lucb(risk=0.1)", "equal/chernoff(risk=0.01)"], {}),
    ],
)
def test_rules_that_differ_only_in_a_parameter_are_one_curve_along_it(policies, drawn):
    dataset, grid = made_up(grid=TRUTHS, policies=policies)
    sheets = all_sheets(dataset.drop_vars("sample_floor"), grid)
    assert {stem: legend(draw(each)) for stem, each in sheets.items() if "policy_" in stem} == drawn


def test_a_rule_looks_the_same_in_every_figure_and_selection():
    dataset, grid = made_up(grid=TRUTHS, budgets=[20, 40], budget_rules=["ucb_e(a=[1,2])", "ocba"])
    view = View.of(dataset)
    alone = measure_panel(view._replace(data=dataset.sel(rule=["ocba"])), "budget_pfs", "budget")
    figures = draw(Sheet([alone])), *(figure_of(stem, dataset, grid) for stem in ("budget_pfs", "rule_a"))
    assert len({lines(figure.axes[0])["ocba"].get_color() for figure in figures}) == 1


@pytest.mark.parametrize("along", [None, "k", "policy_risk"])
def test_a_limit_that_is_nan_leaves_no_line_and_no_legend_entry(along):
    dataset, _ = made_up(grid=TRUTHS, policies=["lucb(risk=[0.1,0.01])"])
    assert "floor" in legend(draw(Sheet([measure_panel(View.of(dataset), "samples", along)])))
    dataset["sample_floor"] *= np.nan
    figure = draw(Sheet([measure_panel(View.of(dataset), "samples", along)]))
    assert "floor" not in lines(figure.axes[0])
    assert not figure.legends or "floor" not in legend(figure)


def test_a_floor_that_binds_only_some_rules_says_so():
    dataset, grid = made_up(grid=TRUTHS, policies=[{"lucb": "lucb(0.1)"}, "equal/budget_9"])
    dataset.sample_floor.loc[{"policy": "equal/budget_9"}] = np.nan
    floor = lines(figure_of("samples", dataset, grid).axes[0])["floor, only for lucb"]
    np.testing.assert_array_equal(floor.get_ydata(), dataset.sample_floor.sel(policy="lucb").squeeze())


def test_the_best_rate_is_never_a_floor_and_only_a_slope_beside_rare_errors():
    keywords = {"grid": TRUTHS, "budgets": [20, 40, 60, 80], "budget_rules": ["equal"]}
    assert legend(figure_of("budget_pfs", *made_up(**keywords))) == ["equal"]
    dataset, grid = made_up(**keywords, mc={"rare_errors": True})
    dataset.best_rate[:] = np.exp(-dataset.budget / 10)
    x, y = lines(figure_of("budget_pfs", dataset, grid).axes[0])["asymptotic slope −1 / T*"].get_data()
    assert (x.tolist(), np.diff(np.log(y)) / np.diff(x)) == ([20, 40], pytest.approx([-1 / 10]))


def test_a_floor_of_zero_for_one_rule_hides_that_of_the_others_on_a_log_scale():
    grid = {"k": 3, "c": [0.05, 0.1]}
    dataset, _ = made_up(grid=grid, budgets=[20, 40], budget_rules=["equal", "ocba"])
    dataset.budget_floor.loc[{"rule": "equal"}] = 0
    panel = measure_panel(View.of(dataset), "budget_opportunity_cost", "budget")
    assert (panel.y.kind, legend(draw(Sheet([panel])))) == ("log", ["equal", "ocba"])


def test_a_long_legend_fits_its_figure():
    dataset, grid = made_up(grid=TRUTHS, budgets=[20, 40], budget_rules=["ucb_e(a=range(1,15))", "oracle"])
    with mpl.rc_context(RC):
        figure = figure_of("budget_pfs", dataset, grid)
        assert figure.legends[0].get_window_extent().width <= figure.bbox.width
