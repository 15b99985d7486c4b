# @package _global_
# Figure 3 of Xie & Frazier (2013): one alternative starts ahead.
grid:
  k: 3
  log_c: -3
  delta: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]
optimal: true
mc:
  target_se: 5.0e-4
  gap_precision: 0.1
  beaten_precision: 0.01
