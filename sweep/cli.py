"""The command line. Hydra composes the config; its own parser is not used, as it has no clear errors."""

import argparse
import gc
import sys
from typing import NoReturn

from sweep.errors import SweepError
from sweep.system import logs, signals, streams
from sweep.version import VERSION

_EXAMPLES = """examples:
  python -m sweep +grid=fig2                     the paper's Figure 2, into outputs/fig2
  python -m sweep +grid=fig2 grid.k=2,3,30 mc.target_se=1e-4 out=runs/wide
  python -m sweep +grid=ocba                     rules on fixed true means, along the budget
  python -m sweep grid.family=study.py:mine grid.k=3,10 rules=study.py 'policies=[ucb(beta=[1,2])/kg1]'
  python -m sweep +grid=fig2 dry_run=true        what is done and what is left
  python -m sweep +grid=fig2 cluster=slurm cluster.jobs=20
  python -m sweep grid.alternatives=designs.csv  your own problem
  python -m sweep grid.samples=pilot.csv grid.c=0.01 grid.minimize=true    from raw observations
"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m sweep",
        description="Test rules for ranking and selection over a grid of problems, beside their limits.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="settings, in Hydra's syntax")
    parser.add_argument("--help", "-h", action="store_true", help="show this, with every key and its default")
    parser.add_argument("--cfg", "-c", choices=["job"], help="show the resolved config, and run nothing")
    parser.add_argument(
        "--config-dir", "-cd", metavar="DIR", help="a folder with your own grid/ and cluster/"
    )
    parser.add_argument("--version", action="version", version=f"bayes-sweep {VERSION}")
    parser.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)  # always on
    # Lists are axes anyway.
    parser.add_argument("--multirun", "-m", action="store_true", help=argparse.SUPPRESS)
    return parser


def _help(parser: argparse.ArgumentParser) -> str:
    from sweep.config.compose import CONFIG_FOLDER, group_options
    from sweep.methods import registry

    choices = {
        "grids (+grid=)": group_options("grid"),
        "clusters (cluster=)": group_options("cluster"),
        "bounds": registry.BOUNDS,
        "policies": [*registry.WHOLE_POLICIES, "or sampling/stopping"],
        "sampling rules": registry.SAMPLING_RULES,
        "stopping rules": [*registry.STOPPING_RULES, "budget_<samples>"],
    }
    defaults = (CONFIG_FOLDER / "config.yaml").read_text("utf-8").partition("\n\n")[2]
    listed = "".join(f"{title}: {', '.join(names)}\n" for title, names in choices.items())
    return (
        f"{parser.format_help()}\n{listed}\nkeys and defaults (see a cluster's with cluster=slurm --cfg "
        f"job):\n\n{defaults}"
    )


def _run() -> None:
    parser = _parser()
    options = parser.parse_intermixed_args()
    if options.help:
        streams.print_or_discard(_help(parser))
    elif options.cfg:
        import yaml

        from sweep.config.compose import compose

        streams.print_or_discard(
            yaml.safe_dump(compose(options.overrides, options.config_dir)[0], sort_keys=False).rstrip()
        )
    else:
        from sweep.workflow import run_sweep

        outcome = run_sweep(options.overrides, options.config_dir, owns_process=True)
        streams.print_or_discard(outcome.report)
        if outcome.failure:
            raise SweepError(outcome.failure)


def main() -> NoReturn:
    received = signals.stop_on_signals()
    gc.set_threshold(50_000)  # importing Dask and xarray makes many objects, and no garbage
    streams.prepare()
    status = 0
    try:
        _run()
    except (Exception, signals.Stopped) as error:
        if received:  # on its way out through a library, the stop can turn into any error
            status = 128 + received[0]
            logs.show("\nStopped. Finished work is kept: run the same command again to resume.")
        elif isinstance(error, SweepError):
            status = 1
            logs.show(f"error: {error}")
        else:
            raise
        # A cluster that was lost, or stopped half-way, complains as the interpreter tears it down.
        streams.discard(streams.ERRORS)
    gc.freeze()  # or leaving spends half a second on collecting them
    sys.exit(status)
