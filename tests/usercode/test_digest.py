"""The digest changes with all that a function reads, and with nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sweep.usercode.digest import fingerprint
from sweep.usercode.files import load_file
from sweep.usercode.released_keys import key_by_text

HELPERS = {
    "a function": ("from lab.helpers import level", "def level(): return VALUE"),
    "a module's attribute": ("import lab.helpers\nlevel = lambda: lab.helpers.LEVEL", "LEVEL = VALUE"),
    "a module as a value": ("from lab import helpers\nlevel = lambda: getattr(helpers, 'A')", "A = VALUE"),
    "an import inside": (
        "def level():\n    from lab.helpers import LEVEL\n    return LEVEL",
        "LEVEL = VALUE",
    ),
    "a relative import": ("from lab.sibling import level", "def level(): return VALUE"),
    "a jitted one": (
        "from lab.helpers import level",
        "import numba\nA = VALUE\n@numba.njit(cache=True)\ndef level(): return A",
    ),
    "a cached one": (
        "from lab.helpers import level",
        "import functools\n@functools.cache\ndef level(): return VALUE",
    ),
    "a decorated one": (
        "from lab.helpers import level",
        "import functools\ndef twice(f):\n    return functools.wraps(f)(lambda: f() * VALUE)\n"
        "@twice\ndef level(): return 1",
    ),
    "a private attribute of a class": (
        "from lab.helpers import Knob\nlevel = Knob().read",
        "class Knob:\n    _level = VALUE\n    def read(self): return self._level",
    ),
    "a dataclass": (
        "from lab.helpers import Knob\nlevel = lambda: Knob().level",
        "import dataclasses\n@dataclasses.dataclass\nclass Knob:\n    level: int = VALUE",
    ),
    "the order of a dict": (
        "from lab.helpers import TABLE\nlevel = lambda: next(iter(TABLE))",
        "TABLE = dict.fromkeys([VALUE, 3, 4])",
    ),
    "a cached __call__": (
        "from lab.helpers import Knob\nlevel = Knob()",
        "import functools\nclass Knob:\n    @functools.cache\n    def __call__(self): return VALUE",
    ),
    "a partial __call__": (
        "from lab.helpers import Knob\nlevel = Knob()",
        "import functools\nclass Knob:\n    __call__ = functools.partialmethod(lambda self, n: n, VALUE)",
    ),
    "a setter": (
        "from lab.helpers import Knob\ndef level():\n    k = Knob()\n    k.level = 1\n    return k.kept",
        "class Knob:\n    level = property(lambda self: 0, lambda self, n: vars(self).update(kept=VALUE))",
    ),
    "a metaclass": (
        "from lab.helpers import Knob\nlevel = lambda: Knob.level",
        "class Kind(type):\n    level = VALUE\nclass Knob(metaclass=Kind): pass",
    ),
    "a method of a set": (
        "from lab.helpers import Knob\nKNOB = Knob()\nlevel = lambda: KNOB.level()",
        "class Knob(set):\n    def level(self): return VALUE",
    ),
    "a namedtuple": (
        "from lab.helpers import KNOB\nlevel = lambda: KNOB.level",
        "import collections\nKNOB = collections.namedtuple('Knob', 'level')(VALUE)",
    ),
    "a library's closure": (
        "from lab.helpers import knob\ndef level():\n    with knob() as level: return level",
        "import contextlib\n@contextlib.contextmanager\ndef knob(): yield VALUE",
    ),
    "a dispatched one": (
        "from lab.helpers import knob\nlevel = lambda: knob(1)",
        "import functools\nknob = functools.singledispatch(lambda _: 0)\nknob.register(int, lambda _: VALUE)",
    ),
    "globals()": ("from lab.helpers import level", "A = VALUE\ndef level(): return globals()['A']"),
}


def write_study(kind, value, folder="."):
    """A rule that takes `value` samples, as its helper tells it."""
    rule, helpers = HELPERS[kind]
    files = {
        "lab/__init__.py": "",
        "lab/sibling.py": "from .helpers import level",
        "lab/helpers.py": helpers.replace("VALUE", str(value)),
        "rules.py": f"{rule}\ndef fixed(p):\n    return 0 if p.samples[0] < level() else None\n",
    }
    for name, text in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)
    return Path(folder, "rules.py")


def digest_of(path):
    found = fingerprint(load_file(path, "rules").module.fixed)
    assert not found.unseen
    return found.digest


@pytest.mark.parametrize("kind", HELPERS)
def test_a_helper_counts_wherever_it_is_and_its_place_does_not(kind):
    first = digest_of(write_study(kind, 3))
    moved = write_study(kind, 3, "elsewhere")
    moved.write_text(
        '"""About."""\n\n' + moved.read_text().replace(":\n    return 0", ':\n    "Doc."\n\n    return 0')
    )
    assert digest_of(moved) == first != digest_of(write_study(kind, 4))


def labelled(table, **attrs):
    table.attrs = attrs
    return table


def test_values_that_a_rule_can_tell_apart_have_different_digests():
    def values():
        days = pd.date_range("2020-01-01", periods=2)
        yield from (1, np.int64(1), np.int8(1), np.uint8(1), 1.0, np.float32(1), True, np.True_)
        yield from (np.timedelta64(1, unit) for unit in ("ns", "ps"))
        for kind in pd.Series, pd.DataFrame:
            yield from (kind([1, 2]), kind([1, 2], dtype="Int64"), kind([1, 2], pd.Index([0, 1], name="arm")))
            yield from (labelled(kind([1, 2]), beta=beta) for beta in (1, 2))
            yield from (kind([1, 2], index) for index in (days, pd.DatetimeIndex(list(days))))
            for categories, ordered in ("ab", False), ("ba", False), ("ab", True), ("abc", False):
                levels = pd.Categorical(["a", "b"], list(categories), ordered)
                yield from (kind(levels), kind([1, 2], levels))

    first, again = ([fingerprint(value) for value in values()] for _ in range(2))
    assert len({each.digest for each in first}) == len(first)
    assert [each.digest for each in again] == [each.digest for each in first]
    assert not any(each.unseen for each in first)


def test_plain_data_keeps_the_digest_that_released_sweeps_and_checkpoints_have():
    table = pd.DataFrame({"name": ["a", "b"], "beta": [0.5, 2.0]})
    data = [np.float64(0.5), np.arange(3), {"a": {1, 2}}, table, table.beta]
    assert fingerprint(data).digest == "e0927654c6bdca05349f61f4e181630a"


def test_it_is_the_same_in_other_processes():
    script = (
        "from random import choice; from numpy.random import normal; from scipy import stats\n"
        "from sweep.usercode.digest import fingerprint\n"
        "WORDS, TAIL = {'a', 'b', 'c', 'd'}, stats.t(3)\n"
        "print(fingerprint(lambda: 'e' in {'f', 'g'} or choice(WORDS) or normal() or TAIL.sf(1)).digest)"
    )
    digests = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(digests) == 1


def test_what_it_cannot_see_is_named():
    numbers = (each for each in ())
    assert fingerprint(lambda: next(numbers)).unseen == {"the generator in 'numbers'"}
    assert fingerprint(lambda: os.environ["ALLOWANCE"]).unseen == {"the environment (ALLOWANCE)"}
    assert fingerprint(lambda: sys.argv[1]).unseen == {"the command line (sys.argv)"}
    assert "__import__" in min(fingerprint(lambda: __import__("mine")).unseen)


@pytest.mark.parametrize(
    ("opening", "is_decided"),
    [
        ("import numpy as np\nA = np.ones(3).sum()", True),
        ("import os\nA = 1\ndef other(p): return os.environ", True),
        ("import os\nA = os.environ['A']", False),
        ("import numpy as np\nA = np.loadtxt('a.txt')", False),
        ("import numpy as np\ndef draw(): return np.random.rand()\nA = draw()", False),
        ("from numpy.random import rand\nA = rand()", False),
        ("from mine import A", False),
    ],
)
def test_a_files_text_is_the_key_only_if_it_decides_everything(opening, is_decided):
    assert bool(key_by_text(f"{opening}\ndef rule(p): return A".encode(), "rule", set())) == is_decided
