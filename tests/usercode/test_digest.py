"""The digest changes with all that a function reads, and with nothing else."""

import os
import subprocess
import sys
from pathlib import Path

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
