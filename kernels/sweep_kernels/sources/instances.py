"""Rows of true means, variances and priors. Each replication draws one row, which is its *instance*."""

from sweep_kernels.arrays import Floats
from sweep_kernels.belief.state import OF_AN_ALTERNATIVE, State
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.single.model import FLAT, LEAST_NOISE, Rows, TrueMeans


class Quantity(Struct):
    numbers: Floats
    step: Fixed  # from one instance's numbers to the next one's; 0 if all have the same


class Instances(Struct):
    count: Fixed  # 0 for a truth without rows
    shows_noise: Fixed  # whether the rules are told the sampling variances
    told_variances_differ: Fixed
    has_prior: Fixed
    mean: Quantity
    sampling_variance: Quantity
    mean_variance: Quantity
    prior_mean: Quantity
    prior_variance: Quantity

    def __init__(self, truth: TrueMeans) -> None:
        super().__init__()
        if truth.rows:
            self.count, self.has_prior = max(map(len, truth.rows)), truth.has_prior
            self.shows_noise, self.told_variances_differ = truth.shows_noise, truth.told_variances_differ
            for name, rows in zip(Rows._fields, truth.rows, strict=True):
                setattr(self, name, quantity := Quantity())
                quantity.numbers, quantity.step = rows, rows.shape[1] if len(rows) > 1 else 0


@inline
def entry(quantity: Quantity, row: int, given_place: int) -> float:
    return float(quantity.numbers[row * quantity.step + given_place])


@inline
def tell(instances: Instances, row: int, given_place: int, state: State, x: int) -> None:
    """Show the rules an instance's prior and variances of one alternative, at the place x."""
    if state.told.has_beta_priors:
        state.alternatives[OF_AN_ALTERNATIVE * state.stride + x] = entry(
            instances.prior_mean, row, given_place
        )
        beta = entry(instances.prior_variance, row, given_place)
        state.alternatives[(OF_AN_ALTERNATIVE + 1) * state.stride + x] = beta
        return
    state.prior_mean[x] = entry(instances.prior_mean, row, given_place) - state.origin
    if instances.told_variances_differ:
        if instances.shows_noise:
            state.sampling_variance[x] = max(
                entry(instances.sampling_variance, row, given_place), LEAST_NOISE
            )
        noise, prior = state.sampling_variance[x], entry(instances.prior_variance, row, given_place)
        state.prior_variance[x] = prior if instances.has_prior else FLAT * noise
        state.diffusion_unit[x] = (state.cost[x] * noise) ** (1 / 3)
