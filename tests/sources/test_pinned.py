"""Stored sweeps rest on these samples. A source whose samples change needs a new code in SOURCES."""

import pytest

import sweep
from sweep.methods.encoded_truth import EncodedTruth
from tests.sources.drawn import samples_of

TABLE = {"a": range(20), "b": range(20, 40)}
SAMPLED = {"pilot": 5, "known_variance": False}
PINNED = [
    (sweep.Truth([1, 0], 1, noise="t(3)", **SAMPLED), 128, [1.136328, 1.451516]),
    (sweep.Truth.from_distributions(["expon", "poisson(9)"]), 129, [0.8812403, 14.0]),
    (sweep.Truth.from_samples(TABLE), 130, [1.0, 24.0]),
    (sweep.Truth.from_samples(TABLE, paired=True, replace=False), 131, [0.0, 20.0]),
    (sweep.Truth([[1, 0], [0, 2], [3, 0]], 1, correlation=0.5), 0, [0.08020243, 3.138671]),
]


@pytest.mark.parametrize(("truth", "code", "tenth"), PINNED, ids=range(len(PINNED)))
def test_a_source_gives_the_samples_of_its_code(truth, code, tenth):
    data = EncodedTruth.of_truth(truth).data
    assert data[data.index(b"a truth:") + 8] == code
    assert samples_of(truth, 10)[0, :, -1] == pytest.approx(tenth, rel=1e-5)
