"""Which rules keep their rank, and their promised risk, on real noise?

    python -m benchmarks.real_league scores.csv --lower seconds.csv --ratings contest.csv

The two simulators of examples/ always take part. A file has a column for each alternative, and a row for each
case. A file of ratings has a row for each alternative, with the counts unfunny, somewhat_funny and funny.

Each problem has at most 12 alternatives, spread evenly from its best to its worst. It is played three ways:
with normal noise of the same means and variances, replayed, and replayed in pairs. Rules see sample
variances. The sweeps are in outputs/real_league, and are resumed.
"""

import argparse
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client

import sweep
from examples import flow_line, inventory
from sweep_kernels.arrays import Floats

_OUT = Path("outputs", "real_league")
_MOST, _SAMPLES_EACH, _RISK, _TOLERANCE = 12, 40, 0.05, 0.1  # the last in median standard deviations
_NOISES, _PILOTS = ["normal", "replay", "paired"], [5, 20]
_RULES = """equal ocba aoap kg1 kg_star mcei top_two top_two_ei thompson exploration t3c t3c(beta=ids) eb_tci
    ugape(a=8,scaled=true) track halving(keep=true) rejects""".split()  # noqa: SIM905
_POLICIES = {
    "kn": f"kn(zone={_TOLERANCE}, risk={_RISK})",
    "lucb": f"lucb(risk={_RISK})",
    "racing": f"racing(risk={_RISK})",
    "t3c/chernoff": f"t3c/chernoff(risk={_RISK})",
}


class Real(NamedTuple):
    name: str
    runs: list[Floats]  # higher is better, and the median standard deviation is 1
    has_rows: bool

    @classmethod
    def of(cls, name: str, columns: Iterable[Floats], has_rows: bool = True) -> "Real":
        ranked = sorted({each.tobytes(): each for each in columns}.values(), key=np.mean, reverse=True)
        runs = [ranked[at] for at in np.unique(np.linspace(0, len(ranked) - 1, _MOST).round().astype(int))]
        return cls(name, [each / np.median([own.std() for own in runs]) for each in runs], has_rows)

    def swept(self, client: Client, kind: str, tolerance: float, **settings: Any) -> xr.Dataset:
        def family(noise: str, pilot: int) -> sweep.Truth | None:
            if noise == "paired" and not self.has_rows:
                return None
            options: dict[str, Any] = {"pilot": pilot, "tolerance": tolerance, "known_variance": False}
            truth = sweep.Truth.from_samples(dict(enumerate(self.runs)), paired=noise == "paired", **options)
            return sweep.Truth(truth.mean, truth.sampling_variance, **options) if noise == "normal" else truth

        grid = {"name": self.name, "family": family, "noise": _NOISES, "pilot": _PILOTS}
        return sweep.run(grid=grid, client=client, out=_OUT / f"{self.name}_{kind}", plots=False, **settings)


def _problems(options: argparse.Namespace, client: Client) -> Iterator[Real]:
    simulators: dict[str, Any] = {
        "inventory": (inventory.inventory_cost, inventory.POLICIES),
        "flow_line": (flow_line.time_per_job, flow_line.DESIGNS),
    }
    for name, (simulate, designs) in simulators.items():
        yield Real.of(name, -sweep.sample(simulate, designs, 5000, out=_OUT / name, client=client).values)
    for sign, paths in (1, options.paths), (-1, options.lower):
        for path in paths:
            has_header = not path.read_text("utf-8")[0].isdigit()
            table = pd.read_csv(path, header=0 if has_header else None, index_col=0 if has_header else None)
            yield Real.of(path.stem, sign * table.to_numpy(float).T)
    for path in options.ratings:
        counts = pd.read_csv(path)[["unfunny", "somewhat_funny", "funny"]].to_numpy()
        yield Real.of(path.stem[:3], (np.repeat([1.0, 2.0, 3.0], row) for row in counts), has_rows=False)


def _show(title: str, values: xr.DataArray, rows: str, form: str = "{:.1f}") -> None:
    others = [each for each in values.dims if each != rows]
    frame = values.stack(column=others).transpose(rows, "column").to_pandas()
    print(f"\n{title}\n{frame.to_string(float_format=form.format)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.real_league",
        description=__doc__,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    paths: dict[str, Any] = {"nargs": "*", "type": Path, "default": [], "metavar": "path"}
    parser.add_argument("paths", help="files in which higher is better", **paths)
    parser.add_argument("--lower", help="files in which lower is better", **paths)
    parser.add_argument("--ratings", help="files of ratings", **paths)
    options, at_budgets, at_risk = parser.parse_args(), {}, {}
    with Client(threads_per_worker=1, dashboard_address=None, silence_logs=logging.ERROR) as client:
        for real in _problems(options, client):
            budget, mc = _SAMPLES_EACH * len(real.runs), {"replications": 4000}
            found = real.swept(client, "budget", 0, budget_rules=_RULES, budgets=[budget], mc=mc)
            at_budgets[real.name] = found[["budget_pfs", "budget_pcs_se"]].isel(budget=0, drop=True)
            found = real.swept(client, "risk", _TOLERANCE, policies=_POLICIES, mc={"replications": 2000})
            at_risk[real.name] = found[["pfs", "samples", "unstopped"]]
    budgets, risks = (
        xr.concat([own.reset_coords(drop=True) for own in each.values()], pd.Index(each, name="problem"))
        for each in (at_budgets, at_risk)
    )
    means = 100 * budgets.mean("problem")
    means = means.sortby(means.budget_pfs.sel(noise="normal", pilot=_PILOTS[0], drop=True))
    _show("Mean chance of error in percent, at a budget", means.budget_pfs, "rule")
    print(f"Their errors are at most {float(means.budget_pcs_se.max()):.1f}.")
    _show("Replayed, by problem", 100 * budgets.budget_pfs.sel(noise="replay", pilot=_PILOTS[0]), "rule")
    for pilot in _PILOTS:
        _show(
            f"Chance of error in percent, at a risk of {_RISK} and a pilot of {pilot}",
            100 * risks.pfs.sel(pilot=pilot),
            "problem",
        )
    _show("The largest of those chances", 100 * risks.pfs.max("problem"), "policy")
    _show("Geometric mean of the samples", np.exp(np.log(risks.samples).mean("problem")), "policy", "{:.0f}")
    _show("Runs that had not stopped, at most, in percent", 100 * risks.unstopped.max("problem"), "policy")


if __name__ == "__main__":
    main()
