"""How each rule looks. Rules that differ only in one parameter are called kin, and share a colour.

A look follows from the rule's name, so it is the same in every figure, unless another rule has it there. No
two rules have the same marker and dashes, so they can be told apart in grey.
"""

import json
import re
import zlib
from collections.abc import Collection, Sequence

import matplotlib as mpl
import numpy as np
import xarray as xr

from sweep.methods.registry import PAPER_POLICIES, SAMPLING_RULES, WHOLE_POLICIES
from sweep.report.figures.marks import Look
from sweep.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY

_COLOURS = BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "#332288", "#999933", "#882255", GREY
_MARKERS, _DASHES = "osD^vP<X>h*", ("-", "--", ":", "-.")
_OWN_COLOURS = "#000000", "#AA0000", "#004488", "#664400"
# The rules that are most often compared come first, and so have different colours.
_USUAL = (
    "equal",
    "ocba",
    "kg1",
    "top_two",
    "t3c",
    "eb_tci",
    "aoap",
    "track",
    "thompson",
    "oracle",
    "blinkered",
)
_ORDER = [
    *dict.fromkeys(
        [*_USUAL, "ugape", "lookahead", "racing", "lucb", "farsighted", *SAMPLING_RULES, *WHOLE_POLICIES]
    )
]
_PAPER_COLOURS = ORANGE, RED, PURPLE  # by the stopping rule, which matters most
_PAPER_LOOKS = {
    name: {"color": _PAPER_COLOURS[i // 3], "linestyle": _DASHES[i % 3], "marker": "1+x"[i % 3]}
    for i, name in enumerate(PAPER_POLICIES)
}
_SETTINGS = {"policy": "policies", "rule": "budget_rules"}  # the key of the config that fills each dimension


def parameters(dataset: xr.Dataset, dimension: str) -> list[str]:
    """The coordinates, such as `rule_beta`, that hold a parameter of the rules."""
    along = [str(name) for name, each in dataset.coords.items() if each.dims == (dimension,)]
    return sorted(name for name in along if name.startswith(f"{dimension}_"))


def kin(dataset: xr.Dataset, dimension: str, parameter: str) -> dict[str, list[int]]:
    """The places of rules that differ only in a parameter, in its order, by their label without it."""
    given = json.loads(dataset.attrs.get("config", "{}")).get(_SETTINGS[dimension])
    entries = given if isinstance(given, list) else [given]
    renamed = {label: str(rule) for each in entries if isinstance(each, dict) for label, rule in each.items()}
    name, values = parameter.removeprefix(f"{dimension}_"), dataset[parameter].values
    # Where a policy's two rules both have `beta`, that of the second is the coordinate `stopping_beta`.
    start = ".*/" if name.startswith("stopping_") else ""
    keyword = re.escape(name.removeprefix("stopping_"))
    argument = rf"^({start}.*?(?:\(|, ?))(?:{keyword} *=|[\d.])[^,)]*(?:, ?)?"  # by name, or by position
    found: dict[str, list[int]] = {}
    for place in np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))].tolist():
        label = str(dataset[dimension].values[place])
        rest = re.sub(argument, r"\1", renamed.get(label, label))
        found.setdefault(re.sub(r"\(\)|, ?(?=\))", "", rest), []).append(place)
    return {label: places for label, places in found.items() if len(set(values[places])) > 1}


def rule_looks(dataset: xr.Dataset, *, shares_panels: bool) -> dict[str, dict[str, Look]]:
    """The looks by dimension and label. Rules avoid the colours of policies with which they share panels."""
    found: dict[str, dict[str, Look]] = {}
    for dimension in (name for name in _SETTINGS if name in dataset.dims):
        labels = list(map(str, dataset[dimension].values))
        fixed = _PAPER_LOOKS if set(PAPER_POLICIES) <= set(labels) else {}
        sets = max((kin(dataset, dimension, p) for p in parameters(dataset, dimension)), key=len, default={})
        set_of = {labels[p]: tuple(labels[p] for p in places) for places in sets.values() for p in places}
        groups = dict.fromkeys(set_of.get(label, (label,)) for label in labels if label not in fixed)
        taken = [look["color"] for look in (found.get("policy", {}) | fixed).values() if shares_panels]
        found[dimension] = looks(list(groups), taken) | fixed
    return found


def looks(groups: Sequence[Sequence[str]], taken: Collection[str] = ()) -> dict[str, Look]:
    """A colour for each group, and dashes within it. A lone long group gets the shades of one scale."""
    used, styles, found = list(taken), set[tuple[str, str]](), dict[str, Look]()
    ranked = sorted((_rank(group[0]), group) for group in groups)
    wanted = [_colours(rank)[0] for rank, _ in ranked]
    for rank, group in ranked:
        is_own, (own, *others) = rank >= len(_ORDER), _colours(rank)
        # A rule that must give way leaves the other rules their colours, or they would all move.
        used.append(min(own, *sorted(others, key=wanted.__contains__), key=used.count))
        for member, label in enumerate(group):
            dashes = _DASHES[((0 if is_own else rank) + member) % 4]
            usual = rank + member
            free = (
                (_MARKERS[(usual + i) % 11], _DASHES[(_DASHES.index(dashes) + i // 11) % 4])
                for i in range(44)
            )
            styles.add(
                style := next((each for each in free if each not in styles), (_MARKERS[usual % 11], dashes))
            )
            found[label] = {"color": used[-1], "marker": style[0], "linestyle": style[1]}
    several = [group for group in groups if len(group) > 1]
    if len(several) == 1 and len(shaded := several[0]) > 3:
        for label, shade in zip(shaded, np.linspace(0, 0.9, len(shaded)), strict=True):
            found[label] |= {"color": mpl.colormaps["viridis"](shade)}
    return found


def _colours(rank: int) -> tuple[str, ...]:
    """A rule's own colour, and then those that it may take instead."""
    palette = _OWN_COLOURS if rank >= len(_ORDER) else _COLOURS
    return palette[rank % len(palette)], *palette, *_COLOURS


def _rank(label: str) -> int:
    name = re.split(r"[(/]", label)[0]
    return _ORDER.index(name) if name in _ORDER else len(_ORDER) + zlib.crc32(name.encode(errors="replace"))
