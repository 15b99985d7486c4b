"""Settings that are text, and must arrive as they were typed.

Hydra and YAML read 2022_202 as a number, 007 as 7 and short,long as a list.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

TEXT_KEYS = {
    "out",
    *(
        f"grid.{key}"
        for key in (
            "name",
            "family",
            "alternatives",
            "samples",
            "encoding",
            "name_column",
            "value_column",
            "case_column",
        )
    ),
    *(
        f"cluster.{key}"
        for key in ("queue", "account", "interface", "memory", "walltime", "address", "dashboard")
    ),
    *(f"cluster.{key}" for key in ("scheduler_file", "tls_ca_file", "tls_cert", "tls_key")),
}
RULE_KEYS = "policies", "budget_rules", "rules", "add_rules", "measures", "baseline"
FREE_FORM = "cluster.options"  # the section that takes any keys


def quoted(text: str) -> str:
    """The text as a quoted value in Hydra's grammar."""
    return "'{}'".format(re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + m[2].replace("'", "\\'"), text))


def is_text(key: str, typed: str) -> bool:
    """Whether a value that is typed like this is text, although it may look like something else."""
    if key.startswith(FREE_FORM):  # 007, 2022_20 and 1:30 are not meant as numbers
        return bool(re.fullmatch(r"0\d+|\d+(_\d+)*_(\d{1,2}|\d{4,})|\d{4,}(_\d+)+|\d+(:\d\d)+", typed))
    return key in TEXT_KEYS or (key == "rules" and "," not in typed)


def restore_texts(config: dict[str, Any], files: Iterable[Path]) -> None:
    """Put back the spelling of the text settings, and of the names of rows, that a YAML file gave."""
    spellings: dict[tuple[int | None, str, str], str] = {}  # by row, key and the value that YAML read
    for file in files:
        with suppress(OSError, ValueError, yaml.YAMLError):  # Hydra has reported those of the files in use
            for row, name, typed in _plain_scalars(yaml.compose(file.read_text("utf-8"))):
                if re.fullmatch(r"[-+.\d][\w.:+-]*|(?i:yes|no|on|off|true|false)", typed):
                    spellings[row, name, repr(OmegaConf.create(f"value: {typed}")["value"])] = typed  # type: ignore[index]
    rows = config["grid"].get("alternatives")
    sections = {"": config, "grid.": config["grid"], "cluster.": config["cluster"]}
    sections[f"{FREE_FORM}."] = config["cluster"].get("options")
    for row, prefix, section in (
        *((None, *each) for each in sections.items()),
        *((row, "grid.", each) for row, each in enumerate(rows if isinstance(rows, list) else ())),
    ):
        for name, value in section.items() if isinstance(section, dict) else ():
            typed = spellings.get((row, name, repr(value)), "")
            if typed and is_text(f"{prefix}{name}", typed) and name != "dashboard":
                section[name] = typed


def _plain_scalars(node: Any, row: int | None = None) -> Iterator[tuple[int | None, str, str]]:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            if isinstance(value, yaml.ScalarNode) and value.style is None and _could_be_text(key.value):
                yield row, key.value, value.value
            yield from _plain_scalars(value, row)
    elif isinstance(node, yaml.SequenceNode):
        for place, item in enumerate(node.value):
            yield from _plain_scalars(item, place)


def _could_be_text(name: Any) -> bool:
    """The columns of an inline table of alternatives hold numbers, and checking them all would be slow."""
    return isinstance(name, str) and not name.startswith(("prior_", "sampling_", "cost"))
