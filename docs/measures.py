"""Write the table of measures into results.md, from their declarations: python docs/measures.py"""

import re
from pathlib import Path

from sweep.methods.measures import MEASURES, On, error_of

PAGE = Path(__file__).with_name("results.md")
_WHERE = {On.PROBLEMS: "problems", On.TRUTHS: "truths", On.BUDGETS: "budgets"}


def up_to_date(page: str) -> str:
    lines = ["", "| variable | standard error | stored for | meaning |", "|---|---|---|---|"]
    for name, measure in MEASURES.items():
        error = f"`{error_of(name)}`" if measure.error else ""
        where = ", ".join(word for on, word in _WHERE.items() if on in measure.stored)
        lines.append(f"| `{name}` | {error} | {where} | {measure.meaning} |")
    return re.sub(r"(?s)(?<=this table. -->\n).*?(?=<!-- end)", "\n".join([*lines, "", ""]), page)


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text("utf-8")), "utf-8")
