"""What the words of a header suggest. They only break ties that the cells leave."""

import re
import unicodedata
from typing import Any

from sweep.inputs.names import name_of

_KINDS = {
    "name": "name design alternative system scenario arm variant model option policy config configuration "
    "treatment group prompt candidate label variable",
    "run": "id index idx unnamed row no rep repl replication replicate run seed trial sample obs fold",
    "item": "case instance example question task item problem dataset",  # one of a fixed set of cases
    "block": "block batch subject participant patient site location input",  # a case, or now and then a name
    "date": "day date week timestamp iteration iter",  # of a run, or within one
    "step": "step tick epoch",
    "setting": "param params parameter metric measure",
    "value": "value observation outcome output result response score reward objective accuracy loss",
    "clock": "elapsed duration runtime seconds walltime",
    "unit": "unit units",
    "note": "note notes comment comments remark remarks description",
    "total": "total totals sum",
    "count": "count n samples replications reps runs rounds size observations",
    "mean": "mean average avg",
    "sd": "sd std stdev stddev deviation dev",
    "variance": "var variance",
    "se": "se sem stderr err error",
    "order": "min max median rank cv iqr",
}
# The headers that leave no doubt. Prompts, scenarios and groups are cases about as often as they are names.
SURE_NAMES = {*_KINDS["name"].split(), "algorithm", "algo", "method", "solver", "strategy", "llm", "variety"}
SURE_NAMES -= {"name", "prompt", "scenario", "group", "label", "variable"}
_MEASURES = "acc accuracy kappa rmse mae mse mape rsquared r.2 auc roc f.1 precision recall sens spec loss"
_MEASURES += " error time runtime latency throughput memory cost wait profit mean sd std"
MEASURE = re.compile(rf"\b({_MEASURES.replace(' ', '|')})\b")  # in a header's words, joined by spaces
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_FILLERS = {"id", "name", "no", "nr", "number", "num", "sample", "standard", "std", "st", "grand", "random"}
CASES, SPREADS = {"run", "item", "date"}, ("sd", "variance", "se")
STATISTICS = {"total", "mean", "order", *SPREADS}
# What spreadsheets call a row of sums or of means, in their common languages.
_TOTALS = "subtotal summe gesamt gesamtsumme gesamtergebnis insgesamt zwischensumme somme totale totaal"
_TOTALS += " eindtotaal totalt suma summa razem celkem yhteensä összesen toplam итого итог всего сумма"
_TOTALS += " 合計 合计 总计 總計 総計 小計 小计 합계"
_MEANS = "mittelwert durchschnitt moyenne promedio média gemiddelde medelvärde gennemsnit gjennomsnitt"
_MEANS += " keskiarvo średnia průměr átlag ortalama среднее 平均 平均值 平均値 평균"
_ROW_KINDS = dict.fromkeys(_TOTALS.split(), "total") | dict.fromkeys(_MEANS.split(), "mean")
# These may head a row of statistics, or be part of a name.
_VAGUE = {"all", "overall", "combined", "pooled", "summary", "aggregate", "averages", "means", "sums", "ave"}
_VAGUE |= {"minimum", "maximum", "count", "media", "mediana", "médiane", "soma", "som", "mittel", "medel"}
_VAGUE |= {"ergebnis", "alle", "tous", "todos", "standardabweichung", "écart", "desviación", "σ", "μ", "ø"}


def words_of(cell: Any) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name_of(cell)))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def kind_of(cell: Any) -> str | None:
    """What the text as a whole says: "run" for `[run number]`, and "se" for `std error`."""
    words = words_of(cell)
    if words[:1] == ["unnamed"] or words == ["time", "stamp"]:
        return "run" if words[0] == "unnamed" else "date"
    if len(words) > 1 and (_KIND_OF.get(words[0]) == "setting" or _KIND_OF.get(words[-1]) == "unit"):
        return _KIND_OF.get(words[-1]) if words[-1].startswith("unit") else "setting"
    core = [word for word in words if word not in _FILLERS] or words[-1:]
    if len(core) == 1 and core[0] in _KIND_OF:
        return _KIND_OF[core[0]]
    return "run" if words[-1:] in (["id"], ["seed"]) else None


def total_or_mean(label: Any) -> str | None:
    """Which of the two the label as a whole says, if either."""
    kind = _ROW_KINDS.get(" ".join(words_of(label))) or kind_of(label)
    return kind if kind in ("total", "mean") else None


def hints_at_statistic(label: str) -> bool:
    """Whether any of its words could, as in "Total (3 designs)"."""
    words = words_of(label)
    return label in ("∑", "⌀", "x̄", "=") or any(
        w in _VAGUE or w in _ROW_KINDS or _KIND_OF.get(w) in STATISTICS for w in words
    )


def statistic_in(cell: Any) -> str | None:
    """The statistic that the text is, or starts or ends with, as in `mean_wait` and `BM_sort_stddev`."""
    words = words_of(cell) or [""]
    if (kind := kind_of(cell)) in STATISTICS or "count" in (kind, words[-1]):
        return kind or "count"
    return next((_KIND_OF[word] for word in (words[-1], words[0]) if _KIND_OF.get(word) in STATISTICS), None)
