"""A selector's picture: how far each contender is behind the leader, and where the runs went."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import SweepError
from sweep.report.palette import BAND, BLUE, GREEN, GREY, ORANGE, RC
from sweep.report.plotting import load_matplotlib
from sweep.report.words import counted
from sweep.selection.answer import Answer, claim
from sweep.system import process
from sweep_kernels.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS = 20
_LONGEST_NAME = 36
_FAR = 12  # times the runner-up's interval: what lies beyond is given as a number, and does not set the scale


def draw(found: Answer) -> "Figure":
    """The figure belongs to no window, so that drawing it changes nothing in pyplot."""
    if not found.is_judged.any():
        raise SweepError("there is nothing to plot before the first run. Tell the selector a result.")
    behind = np.abs(found.posterior.mean - found.posterior.mean[found.best])
    margin = BAND * np.sqrt(found.gap_variance)
    in_margins = np.divide(behind, margin, out=np.where(behind > 0, np.inf, 0.0), where=margin > 0)
    judged = sorted(np.flatnonzero(found.is_judged).tolist(), key=lambda x: (x != found.best, in_margins[x]))
    shown = sorted(judged[:_MOST_ROWS], key=lambda x: (x != found.best, behind[x]))
    with process.exclusive():
        load_matplotlib()
        import matplotlib as mpl
        from matplotlib.figure import Figure

        with mpl.rc_context(RC):
            figure = Figure(figsize=(8, 1.5 + 0.26 * (len(shown) + 1)), layout="constrained")
            left, right = figure.subplots(1, 2, sharey=True, width_ratios=(5, 3))
            _distances(left, behind[shown], margin[shown], found.tolerance)
            labels = [_plain(found.labels[x]) for x in shown] + _runs(right, found, shown)
            left.set_yticks(range(len(labels)), labels, parse_math=False, usetex=False)
            left.set_ylim(len(labels) - 0.4, -0.6)
            figure.suptitle(f"{labels[0]} {claim(found)}", parse_math=False)
    return figure


def _plain(label: str | int) -> str:
    """On one line. A long name loses its middle, as names often differ only at their ends."""
    text, half = " ".join(str(label).split()), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def _distances(panel: "Axes", behind: Floats, margin: Floats, tolerance: float | None) -> None:
    rows, ends = np.arange(len(behind)), behind + margin
    scale = max([*ends[ends > 0][:1], tolerance or 0.0]) or 1.0
    is_near = behind - margin <= _FAR * scale
    panel.axvline(0, color=GREY, linewidth=0.8)
    panel.errorbar(
        behind[is_near][1:], rows[is_near][1:], xerr=margin[is_near][1:], fmt="o", color=BLUE, markersize=4
    )
    panel.plot(0, 0, "D", color=ORANGE, markersize=5)
    if tolerance:
        panel.axvline(-tolerance, color=GREEN, linestyle="--", linewidth=1, label="ahead by the tolerance")
        panel.legend(loc="upper right", borderaxespad=0, borderpad=0.1)
    for row in rows[~is_near]:
        panel.text(
            1, row, f"{behind[row]:.3g} →", transform=panel.get_yaxis_transform(), ha="right", va="center"
        )
    panel.set_xlabel("distance behind the leader, with its 95% interval")


def _runs(panel: "Axes", found: Answer, shown: list[int]) -> list[str]:
    """Returns the label of a last row for all other alternatives, if there are any."""
    samples = found.posterior.samples
    counts, others = samples[shown].tolist(), len(samples) - len(shown)
    colours, texts = [ORANGE] + [BLUE] * (len(shown) - 1), [f"{count:,}" for count in counts]
    if others:  # their sum would dwarf the contenders
        rest = int(samples.sum()) - sum(counts)
        counts, colours = [*counts, rest / others], [*colours, GREY]
        texts.append(f"{rest / others:,.0f} each, {rest:,} in all" if others > 1 else f"{rest:,}")
    panel.bar_label(panel.barh(range(len(counts)), counts, height=0.65, color=colours), texts, padding=2)
    panel.set(xlabel=f"runs, of {samples.sum():,} in all", xlim=(0, 1.18 * max(*counts, 1)))
    panel.tick_params(left=False)
    dropped = f" ({len(found.dropped):,} dropped)" if found.dropped else ""
    return [f"{counted(others, 'other')}{dropped}"] if others else []
