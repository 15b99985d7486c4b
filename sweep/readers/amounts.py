"""Tell outcomes that are written as text from other text. They are not read, but must not be passed over."""

import re
from collections import Counter

from sweep.readers.words import MEASURE, kind_of, words_of

# Outcomes of two kinds, with true and false as spreadsheets translate them.
_VERDICTS = "yes no y n pass fail passed failed win loss won lost correct incorrect wrong ja nein oui non sí"
_VERDICTS += " w l draw tie success failure hit miss"
_VERDICTS += " wahr falsch vrai faux verdadero verdadeiro vero falso waar onwaar prawda fałsz истина ложь"
_AMOUNT = re.compile(
    r"""[^\w#/]{0,3}\d                                      # 81.5%, 1h 20min, 0:04:10, <0.1
    | (US[D$]|EUR|GBP|CHF|[AC][AU]D|JPY|CNY|INR|[SND][EOK]K|PLN|[RAC]\$|Rs|kr)\.?\ ?\d
    | PT\d                                                  # a duration in ISO 8601
    | .{1,12}[ $(=:]-?\d+[.,]\d                             # tensor(0.81), acc=0.81
    """,
    re.VERBOSE,
)
_LOOK_ALIKE = re.compile(
    r"""\d([-/.])\d\d?\1\d | \d\.?\ \w+\.?\ \d{4} | ^\d{4}(\d{4}T|\ ?[QW]\d)  # a date or a version
    | ^(?=.*[a-f])[\da-f-]{6,}$                             # a hash
    | \d[_.][^\d\ ] | \d[_-]\w\w(?!:) | \d(st|nd|rd|th)\b   # the name of a file or of a case
    """,
    re.VERBOSE,
)


def could_be_outcomes(cells: list[str], header: str | None) -> bool:
    texts = list(counts := Counter(cells))
    if {text.lower() for text in texts} <= set(_VERDICTS.split()):
        return max(counts.values()) < 0.85 * len(cells)  # a rare one rather marks the runs that went wrong
    amounts = [
        text for text in texts if len(text) < 40 and _AMOUNT.match(text) and not _LOOK_ALIKE.search(text)
    ]
    return len(amounts) >= max(2, len(texts) / 2) and not _is_time_of_day(texts, header)


def _is_time_of_day(texts: list[str], header: str | None) -> bool:
    words = " ".join(word for word in words_of(header) if word != "time")
    if kind_of(header) in ("clock", "value") or MEASURE.search(words):
        return False
    return len(texts) > 4 and texts == sorted(texts) and all(re.match(r"(?!00)\d\d:\d\d", t) for t in texts)
