"""What a selector has found, as tables and in words."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.report.words import counted, percent
from sweep.selection.observations import Run
from sweep_kernels.arrays import Floats
from sweep_kernels.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd

_SAFE_PILOT = 30  # it shows an event of one run in ten with a chance of 96%
AS_RECORDED = (
    "that is about the scores as recorded: if a case can score differently next time, pass repeats=True."
)
_ENDINGS = {
    None: "It has not finished.",
    "cost": "More runs would not pay.",
    "budget": "The budget is spent.",
    "tolerance": "The tolerance is met.",
    "exact": "Nothing is left to learn.",
    "max_samples": "It stopped at max_samples.",
    "policy": "Its policy has stopped.",
}


class Answer(NamedTuple):
    """The arrays have an entry for each alternative."""

    labels: list[str | int]
    posterior: Posterior
    best: int
    probability_best: Floats
    gap_variance: Floats  # of a mean's difference from that of the best
    is_judged: Any  # false before its first run, and once it is dropped
    dropped: dict[int, str]  # with the reason
    tolerance: float | None
    selected: tuple[int, ...]


def summary(found: Answer) -> "pd.DataFrame":
    import pandas as pd

    now = found.posterior
    mean, variance, noise = np.where(found.is_judged, now[:3], np.nan)
    columns: dict[str, Any] = {
        "mean": mean,
        "sd": np.sqrt(variance),
        "probability_best": found.probability_best,
        "samples": now.samples,
        "sampling_sd": np.sqrt(noise),
        "cost": now.samples * now.cost,
    }
    if found.dropped:
        columns["dropped"] = [found.dropped.get(x, "") for x in range(len(mean))]
    return pd.DataFrame(columns, pd.Index(found.labels, name="alternative"))


def runs(told: Sequence[Run], labels: Sequence[str | int], is_paired: bool) -> "pd.DataFrame":
    import pandas as pd

    columns: dict[str, Any] = {"alternative": [labels[run[0]] for run in told]}
    if is_paired:
        columns["case"] = np.array([run[2] for run in told], np.int64)
    return pd.DataFrame(columns | {"value": np.array([run[1] for run in told], float)})


def claim(found: Answer) -> str:
    among = " of those that remain" if found.dropped else ""
    return f"is the best{among} with a probability of {percent(found.probability_best[found.best])}"


def sentence(found: Answer, stop_reason: str | None, within: float | None, remarks: Sequence[str]) -> str:
    best, now = found.best, found.posterior
    if len(found.selected) > 1:
        names = errors.listed((repr(found.labels[x]) for x in found.selected), 20)
        ending = _ENDINGS[stop_reason]
        return f"Choose {names}, which have the best means after {int(now.samples.sum()):,} runs. {ending}"
    name = f"'{found.labels[best]}'" if isinstance(found.labels[best], str) else f"alternative {best}"
    if not found.is_judged[best]:
        only = len(found.labels) == 1
        return f"Choose {name}, the only alternative." if only else "There are no runs to choose by yet."
    chance = f"it {claim(found)}"
    if within is not None:
        chance += f", and within {found.tolerance:g} of the best with {percent(within)}"
    count = int(now.samples.sum())
    parts = [
        f"Choose {name}, whose mean is about {now.mean[best]:z.4g}: after {counted(count, 'run')}, {chance}.",
        _ENDINGS[stop_reason],
    ]
    if found.dropped:
        parts.append(
            f"Dropped, as a run failed: {errors.listed(repr(found.labels[x]) for x in found.dropped)}."
        )
    return " ".join([*parts, *(remark[0].upper() + remark[1:] for remark in remarks if remark)])


def dropped_leaders(ahead: Sequence[str | int]) -> str:
    if not ahead:
        return ""
    return (
        f"the runs of {errors.listed(map(repr, ahead))} had a better mean than this choice. Leaders get the "
        'most runs, so they tend to fail first; on_error="skip" keeps them.'
    )


def lost_runs(counts: Mapping[str | int, int]) -> str:
    if not counts:
        return ""
    each = errors.listed(f"{count:,} of {label!r}" for label, count in counts.items())
    return f"the means leave out runs that failed and were skipped: {each}."


def rare_event_warning(constant: Sequence[str | int], pilot: int | None) -> str:
    """`constant` has the rivals whose results never varied. Someone who set a long pilot knows the risk."""
    if not constant or (pilot or 0) >= _SAFE_PILOT:
        return ""
    return (
        f"the results of {errors.listed(map(repr, constant))} never varied, so a rare outcome may have been "
        "missed. If there can be one, set pilot= to three times the runs between two of them: "
        f"pilot={_SAFE_PILOT} for one run in ten."
    )
