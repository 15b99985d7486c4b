# @package _global_
grid:
  k: [2, 3]
  c: 3.0e-4
bounds: [pairwise]
policies: [farsighted]
optimal: true
mc:
  replications: 64
