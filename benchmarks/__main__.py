"""Run the benchmarks, and print a Markdown table. All of them take about an hour."""

import argparse
import tempfile
from pathlib import Path

from benchmarks import (
    best_several,
    beta_priors,
    first_run,
    numerics,
    own_code,
    rules,
    scale,
    selection,
    simulator,
    sources,
    vectorized,
    workflow,
)
from benchmarks.measure import command

_ALL = (
    numerics.short_solve, numerics.long_solve, numerics.pair_solve, numerics.time_to_precision,
    numerics.one_sample, numerics.many_alternatives, numerics.lookahead_decision, numerics.exact_optimum,
    workflow.rivals, workflow.waiting, workflow.grids, workflow.long_grids, workflow.many_points,
    workflow.long_horizons, workflow.workers, scale.many_workers, first_run.first_sweep,
    first_run.other_sweeps, own_code.own_parameter, own_code.own_family,
    first_run.first_selection, simulator.against_the_release, simulator.memory, simulator.checking,
    rules.plain_loops, rules.rivals_of_the_league, rules.sim_tools, rules.curves_and_crowds,
    rules.rare_errors, rules.shipped_grids, best_several.several_excess,
    best_several.several_time, vectorized.vectorized_rules, vectorized.own_measure, vectorized.large_runs,
    sources.real_noise, sources.large_table, sources.busy_workers,
    beta_priors.beta_excess, beta_priors.beta_against_the_optimum, beta_priors.beta_time,
    selection.ask_and_tell, selection.many_to_select_from, selection.in_parallel, selection.million_rows,
)  # fmt: skip
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in _ALL}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"run only these: {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"unknown benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    with tempfile.TemporaryDirectory() as folder:
        # Compile first.
        command("grid.k=2", "grid.log_c=-3", "optimal=true", "plots=false", folder=Path(folder))
        print("| work | measured | target | met |\n|---|---|---|---|")
        for name in names:
            for line in BENCHMARKS[name](Path(folder)):
                print(
                    f"| {line.work} | {line.measured} | {line.target} | {'yes' if line.met else 'NO'} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
