"""The tables, the SIMD exponential and the random numbers."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from sweep_kernels.compiler import lanes
from sweep_kernels.maths import maximum, normal, streams
from tests import plain


@numba.njit
def _tables(points):
    out = np.empty((5, len(points)))
    for i, u in enumerate(points):
        out[0, i], out[1, i], out[2, i] = normal.tail(u), normal.loss(u), normal.log_loss(u)
        out[3, i] = lanes.largest(normal.loss_of_lanes(lanes.broadcast(u)))
        out[4, i] = lanes.total(lanes.exp(lanes.broadcast(-u * u / 4))) / lanes.WIDTH
    return out


@numba.njit
def _normals(replications, alternatives):
    out = np.empty((replications, alternatives, 2))
    for r in range(replications):
        for x in range(alternatives):
            stream = streams.branch(streams.branch(np.uint64(0), r), x)
            out[r, x, 0], out[r, x, 1] = streams.normal(stream), streams.normal(streams.branch(stream, 1))
    return out


def test_tables_match_scipy():
    u = np.linspace(0, 50, 20011)
    tail, loss, log_loss, lane_loss, exponential = _tables(u)
    assert tail == pytest.approx(special.ndtr(-u), abs=1e-14)
    assert loss == pytest.approx(plain.psi(u), abs=1e-14)
    assert log_loss == pytest.approx([plain.log_psi(point) for point in u], abs=1e-10)
    assert lane_loss == pytest.approx(plain.psi(u), abs=1e-11)
    np.testing.assert_allclose(exponential, np.exp(-u * u / 4), rtol=1e-15)


def test_normals_are_normal_and_independent():
    z = _normals(1_000_000, 3).reshape(-1, 6)
    edges = np.r_[-np.inf, np.linspace(-4.4, 4.4, 177), np.inf]  # past the start of the ziggurat's tail
    counts = np.histogram(z, edges)[0]
    assert stats.chisquare(counts, z.size * np.diff(special.ndtr(edges))).pvalue > 1e-3
    neighbours = np.c_[z[1:], z[:-1], z[1:] ** 2]
    assert np.abs(np.corrcoef(neighbours.T) - np.eye(18)).max() < 4.5 / np.sqrt(len(z))


@numba.njit
def _both_chances(mean, sd):
    return maximum.rough_chance_of(mean, sd, 0), maximum.chance_of(mean, sd, 0)


@given(st.lists(st.tuples(st.floats(-6, 0), st.floats(0.3, 10)), min_size=1, max_size=4), st.integers(1, 50))
def test_the_rough_chance_of_being_best_stays_well_within_its_error(rivals, copies):
    rough, exact = _both_chances(*np.array([(0, 1), *rivals * copies]).T.copy())
    assert rough == pytest.approx(exact, abs=maximum.ROUGH_ERROR / 10)
