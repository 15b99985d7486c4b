"""Everything that `sweep` exports has an example, and every example gives what it shows."""

import doctest

import pytest

import sweep


@pytest.mark.parametrize("name", [name for name in sweep.__all__ if name != "__version__"])
def test_the_examples_hold(name):
    exported, runner = getattr(sweep, name), doctest.DocTestRunner(verbose=False)
    assert ">>>" in exported.__doc__
    for examples in doctest.DocTestFinder().find(exported, name, globs={}):
        assert runner.run(examples).failed == 0
    assert runner.tries > 1
