"""A law of noise and a measure are each one small file and one registration, as docs/development.md shows."""

import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.common import ROOT, stored, succeed

SCRIPT = """
import sweep
truth = sweep.Truth([0.5, 0], 1, noise="two_sided")
bias = sweep.evaluate(truth, "equal/budget_2").measures["bias"]
print(bias.mean, bias.se)
print(sweep.evaluate_budgets(truth, "ocba", [2, 30]).measures["bias"].mean[0])
problem = sweep.Problem([0, 0], 1, 10, 0.05)
print(sweep.evaluate(problem, "kg1/kg1", replications=10_000).measures["bias"].mean)
"""


def add_what_the_docs_show():
    """To a copy of the package. Each registration is shown with the line that it follows."""
    for folder in "sweep", "conf", "kernels":
        shutil.copytree(ROOT / folder, f"copy/{folder}", ignore=shutil.ignore_patterns("__pycache__"))
    blocks = re.findall(
        r"```(python|diff) path=(\S+)\n(.*?)```", (ROOT / "docs/development.md").read_text(), re.S
    )
    assert [kind for kind, _, _ in blocks] == ["python", "diff"] * 2
    for kind, name, text in blocks:
        path = Path("copy", name)
        if kind == "diff":
            before = "".join(line[1:] for line in text.splitlines(True) if line[0] == " ")
            assert before in path.read_text()
            text = path.read_text().replace(before, "".join(line[1:] for line in text.splitlines(True)))
        path.write_text(text)
    paths = (str(Path("copy", each).resolve()) for each in (".", "kernels"))
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(paths),
        "NUMBA_CACHE_DIR": str(Path("cache").resolve()),
    }


def test_a_new_noise_and_a_new_measure_reach_every_output():
    environment = add_what_the_docs_show()
    grid = "grid.family=slippage", "grid.k=2", "grid.gap=0.5", "grid.noise=two_sided", "budgets=2,30"
    rules = "budget_rules=equal,ocba", "policies=equal/budget_2", "mc.replications=100000"
    done = succeed(*grid, *rules, "cluster.workers=1", "out=out", env=environment)
    results = stored("out").squeeze()
    # With one sample of each, the difference D of two Laplace variables of scale b decides.
    b, at_2 = math.sqrt(0.5), results.sel(budget=2, rule="equal")
    pfs = (0.5 + 0.5 / (4 * b)) * math.exp(-0.5 / b)  # P(D > gap); for normal noise it is 0.362
    bias = (3 * b / 4 + 3 * 0.5 / 4 + 0.5**2 / (4 * b)) * math.exp(-0.5 / b)  # E D 1(D > gap)
    assert at_2.budget_pfs == pytest.approx(pfs, abs=4 * at_2.budget_pcs_se.item())
    assert at_2.budget_bias == pytest.approx(bias, abs=4 * at_2.budget_bias_se.item())
    assert results.bias.item() == pytest.approx(at_2.budget_bias.item())
    assert results.characteristic_time.isnull()
    rows = pd.read_csv("out/results.csv").query("measure == 'bias'")
    assert rows.value.tolist() == pytest.approx([results.bias.item()])
    assert done.stdout.count("bias_se") == 2
    assert Path("out/budget_bias.png").exists()

    said = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, check=True)
    mean, se, at_budget, on_a_problem = map(float, said.stdout.split())
    assert [mean, at_budget] == pytest.approx([bias] * 2, abs=4 * se)
    assert on_a_problem == pytest.approx(0, abs=0.04)  # a posterior mean has no such bias
