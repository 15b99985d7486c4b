"""Any text, in a form that plain LaTeX compiles with no package."""

import re
import unicodedata

_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_SYMBOLS = {"±": "pm", "×": "times", "∞": "infty", "≤": "le", "≥": "ge", "·": "cdot", "→": "to", "µ": "mu"}
_SPECIAL = (
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {character: f"\\text{word}{{}}" for character, word in _WORDS.items()}
    | {character: f"$\\{word}$" for character, word in _SYMBOLS.items()}
    | {character: f"{{{character}}}" for character in "[]*`"}  # the line break before a row would take these
    | {
        "−": "$-$",
        "–": "--",
        "—": "---",
        "…": "\\dots{}",
        "ß": "\\ss{}",
        "ø": "\\o{}",
        "æ": "\\ae{}",
        '"': "''",
    }
)
# By the combining marks, from U+0300 on.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327", "`'^~=\"rvc", strict=True))
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def as_latex(text: str) -> str:
    pieces = re.findall(r"[⁻⁰¹²³⁴-⁹]+|.", unicodedata.normalize("NFC", " ".join(text.split())))
    return "".join(map(_piece, pieces))


def _piece(character: str) -> str:
    if (power := character.translate(_SUPERSCRIPTS)) != character:
        return f"$^{{{power}}}$"
    if character in _SPECIAL or (character.isascii() and character.isprintable()):
        return _SPECIAL.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if "α" <= character <= "ω" and name != "omicron":
            return f"$\\{name}$"
        if greek[1] == "CAPITAL" and name.title() in _CAPITALS.split():
            return f"$\\{name.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"
