# @package _global_
# The hard case of Chick & Frazier (2012): a horizon of 39,794, and runs of hundreds to thousands of samples.
grid:
  k: [2, 3, 5, 10, 20]
  c: 1
  prior_variance: 1.0e+8
  sampling_variance: 1.0e+10
# dual is left out: its search would end far short of a whole run, so it would only repeat whittle.
bounds: [simple, lagrangian, whittle, pairwise]
policies: [kg_star/kg_star, esp_b/esp_b, kg_star/esp_b, blinkered, lookahead, farsighted]
mc:
  target_se: 5
  gap_precision: 0.1
  beaten_precision: 0.01
