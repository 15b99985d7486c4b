# @package _global_
# Samples of 0 or 1 from uniform priors. k = 25 is the setting of Hay, Russell, Tolpin & Shimony (2012).
grid:
  family: bernoulli
  k: [2, 5, 10, 25]
  c: [3.162e-4, 5.623e-4, 1.0e-3, 1.778e-3, 3.162e-3, 5.623e-3, 1.0e-2, 1.778e-2, 3.162e-2]  # 10^-3.5 to 10^-1.5
  alpha: 1
  beta: 1
bounds: [simple, lagrangian, whittle, dual]
policies: [kg1/kg1, kg_star/kg_star, blinkered, lookahead, farsighted]
mc:
  target_se: 1.5e-4
  gap_precision: 0.1
  beaten_precision: 0.02
