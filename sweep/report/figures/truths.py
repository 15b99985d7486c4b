"""What only truths have: shares beside the optimal ones, and our results beside published ones."""

import numpy as np

from sweep.report.figures.draw import LETTER_WIDTH, Panel, Scale, Sheet
from sweep.report.figures.looks import kin
from sweep.report.figures.marks import Area, Curve, Dots, Heading, Mark
from sweep.report.figures.view import View, plain
from sweep.report.palette import BLUE, GREY

_MOST_ALTERNATIVES = 30


def shares_panel(view: View, variable: str) -> Panel:
    """Of many alternatives, it shows those with the most samples. Of many risks, it shows the lowest."""
    dimension = view.dimensions(variable)[0]
    shares, errors, optimal = map(view.read, (variable, f"{variable}_se", "optimal_shares"))
    count = min(np.isfinite(shares).any(axis=0).sum(), _MOST_ALTERNATIVES)
    shown = np.sort(np.argsort(-np.nan_to_num(shares).max(axis=0), kind="stable")[:count])
    risks = kin(view.data, dimension, f"{dimension}_risk") if f"{dimension}_risk" in view.data else {}
    higher = {place for places in risks.values() for place in places[1:]}
    rules = view.at({"alternative": 0}).series(variable)
    rows = [row for row in range(len(rules)) if row not in higher]
    x, is_crowded, names = np.arange(count), count > 12, view.names(shown)
    dots = []
    for row, offset in zip(rows, np.linspace(-0.4, 0.4, len(rows) + 2)[1:-1], strict=True):
        label, look = rules[row]
        look = look | {"markersize": 2 if is_crowded and not names else 3}
        dots.append(Dots(x + offset, shares[row, shown], look, label, y_se=errors[row, shown]))
    share, title = Scale("share of the samples", limits=(0, None)), view.title(of=variable)
    if names:  # each needs a row, and no truth that has them has optimal shares
        turned = [Dots(each.y, each.x, each.look, each.label, x_se=each.y_se) for each in dots]
        size = 2.8 + LETTER_WIDTH * max(map(len, names)), max(1 + 0.2 * count, 2.6)
        return Panel(turned, share, Scale(limits=(count - 0.5, -0.5), names=names), title, size)
    edges = np.add.outer(x, [-0.43, 0.43, np.nan]).ravel()  # NaN parts one bar from the next
    heights = np.broadcast_to(optimal, shares.shape[1])[shown].repeat(3)
    bars = Area(edges, 0, heights, "0.85", label="optimal shares")
    numbers = ["" if is_crowded and place % 3 else str(each) for place, each in enumerate(shown)]
    return Panel([bars, *dots], Scale("alternative", names=numbers), share, title)


def published(view: View) -> Sheet:
    """Each row is scaled by its published value, with both 95% intervals."""
    if not view.has("published"):
        return Sheet([])
    scale = view.read("published", "case")
    rows, edges = np.arange(len(scale)), (len(scale) - 0.5, -0.5)
    marks: list[Mark] = [Curve(1.0, edges, {"color": GREY, "linewidth": 0.5})]
    for name, offset, colour, marker in ("published", -0.15, GREY, "s"), ("ours", 0.15, BLUE, "o"):
        values, errors = (view.read(each, "case") / scale for each in (name, f"{name}_se"))
        marks.append(Dots(values, rows + offset, {"color": colour, "marker": marker}, name, x_se=errors))
    sources = [plain(source.partition(";")[0]) for source in view.data["source"].values]
    marks += [Heading(row, each) for row, each in enumerate(sources) if row == 0 or each != sources[row - 1]]
    cases = zip(view.data["setting"].values, view.data["measure"].values, scale, strict=True)
    names = [f"{plain(setting)}: {measure} {value:g}" for setting, measure, value in cases]
    scales = Scale("result over the published one"), Scale(limits=edges, names=names)
    return Sheet([Panel(marks, *scales, size=(10, 0.7 + 0.27 * len(rows)))])
