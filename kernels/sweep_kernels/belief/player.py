"""What the rules have beside the posterior. Only a state with a policy has these."""

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.batch import Batch
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.single.model import TrueMeans


class Told(Struct):
    """About a truth. It is all 0 for a normal problem."""

    shared = ("correlations",)

    is_bernoulli: Fixed
    has_beta_priors: Fixed
    is_estimated: Fixed  # the sampling variances are those of the samples so far
    shows_noise: Fixed  # they are the true ones
    pilot: Fixed
    batch: Fixed  # how many results arrive together, if that is more than one
    counts: Integers  # the samples of each alternative that its variance allows for
    correlated: Fixed  # the side of the next matrix: 0 without one, and 1 if all pairs have the same
    correlations: Floats  # of the samples, where the variances are known and a rule reads this
    given_place: Integers  # of each alternative, in that matrix
    tolerance: float  # how far short of the best a correct selection may be
    true_mean: Floats  # of the rules, only `oracle` reads these two
    true_noise: Floats

    def of(self, truth: TrueMeans) -> "Told":
        self.is_bernoulli, self.is_estimated = truth.is_bernoulli, truth.is_estimated
        self.shows_noise, self.pilot, self.tolerance = truth.shows_noise, truth.pilot, truth.allowed_shortfall
        return self


class Seat(Struct):
    """The place of one rule. A whole policy takes that of the sampling rule."""

    rule: Fixed  # the address of its C function of the state, or 0 if the seat is empty
    parameters: Floats
    frame: Floats  # its memory, if it has one
    checker: Fixed  # the address of a function that is asked in its place, from `checked_from` samples on
    checked_from: int


class Player(Struct):
    """What the simulator and the rules tell each other."""

    # The policy writes these once.
    may_select: int  # whether the sampling rule may write `selected`
    may_stop: Fixed  # whether it is more than a sampling rule
    seed_compiled: Fixed  # the address of a function that seeds Numba's generators, if a rule draws from them
    has_python: Fixed  # whether a rule runs as plain Python
    batch: Batch  # through which the sampling rule decides, if it takes one
    lane: Fixed  # in that

    # The simulator writes these.
    resets: int  # counts the replications, so that a rule with a memory can tell a new one
    sampled: int  # the alternative of the latest sample
    observation: float  # that sample, less the state's origin
    is_waiting: int  # whether results are pending, in which case no policy of ours stops
    rule_stream: int  # of random numbers
    must_seed: int  # whether Python's generators have yet to be seeded from that

    # The rules write these.
    rule_draws: int  # taken from `rule_stream`
    chosen_loss: float  # the Bellman loss of the chosen sample, or NaN if the rule has not worked that out
    selected: int  # the alternative that it selects, or −1 for the leader
    picks: Integers  # all that are selected; a rule writes them if it selects several
    hint: int  # a guess that speeds it up, and never changes its answer
    turn: int  # for rules that take turns; this and the next are 0 when a replication starts
    fewest: int
    shown: Floats  # the means with the origin added, for a Posterior, and then a generator's mailbox
    shown_in: int  # the `resets` at which the batch was last shown every alternative
