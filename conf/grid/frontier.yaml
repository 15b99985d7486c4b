# @package _global_
# The floor under every policy's opportunity cost, with farsighted and four rules at fixed budgets above it.
grid:
  k: [3, 10, 50]
  log_c: range(-12.6, -2.9, 0.6)
bounds: [simple, whittle, pairwise]
policies: [farsighted]
budgets: [10, 20, 50, 100, 200, 500, 1000]
mc:
  target_se: 2.0e-3
  opportunity_cost_precision: 0.04
  sample_limit: 3.0e+5  # k = 3 needs the lowest costs, at which the runs of k = 50 are far past the last budget
