"""A paper's numerical section for a new rule. Run it, and then `pdflatex section.tex` in outputs/paper."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.stats

import sweep


@sweep.vectorized
def bayes_ucb(posterior: sweep.Posterior, rng: np.random.Generator) -> Any:
    """The new rule: the leader, or half the time its rival with the highest posterior quantile."""
    leader = posterior.mean.argmax(axis=1)
    level = 1 - 1 / posterior.samples.sum(axis=1).max()
    upper = posterior.mean + scipy.stats.norm.ppf(level) * np.sqrt(posterior.variance)
    upper[np.arange(len(leader)), leader] = -np.inf
    return np.where(rng.random(len(leader)) < 0.5, leader, upper.argmax(axis=1))


rivals, out = ["ocba", "t3c", "eb_tci", "equal"], Path("outputs/paper")
results = sweep.run(
    grid={"family": "spaced", "k": [5, 20], "gap": 0.25, "pilot": 3},
    budget_rules=[bayes_ucb, *rivals],
    budgets=[100, 200, 300, 400, 500],
    policies=[(rule, "chernoff(risk=0.05)") for rule in (bayes_ucb, "t3c", "eb_tci")] + ["racing(risk=0.05)"],
    baseline="ocba",
    mc={"replications": 4000},
    plots=False,
    out=out,
)
sweep.plot(results, "budget_pfs", x="budget", col="k").savefig(out / "errors.pdf")
sweep.plot(results, "samples_quantile", col="k").savefig(out / "stopping.pdf")
paired = sweep.table(results, ["budget_pcs", "budget_pcs_difference"], columns="k", budget=300)
stopping = sweep.table(results, ["samples", "pfs"], columns="k")

section = rf"""\documentclass{{article}} \usepackage[margin=2cm]{{geometry}} \usepackage{{graphicx}}
\begin{{document}} \section*{{Numerical results}} \centering
\begin{{figure}}[h!] \centering \includegraphics[width=0.75\linewidth]{{errors.pdf}}
\caption{{The chance of error for means that are 0.25 apart, with 95\% bands.}} \end{{figure}}
\begin{{table}}[h!] \centering {paired.to_latex()}
\caption{{At 300 samples, with standard errors. Differences are from OCBA, and paired.
Bold marks the best, and all that cannot be told from it.}} \end{{table}}
\begin{{figure}}[h!] \centering \includegraphics[width=\linewidth]{{stopping.pdf}}
\caption{{Stopping times at a risk of 5\%.}} \end{{figure}}
\begin{{table}}[h!] \centering {stopping.to_latex()}
\caption{{Their means, and the errors made.}} \end{{table}}
\end{{document}}
"""
(out / "section.tex").write_text(section)
print(f"Wrote {out / 'section.tex'}. The paired table:\n{paired.to_string(delimiter=' | ')}")
