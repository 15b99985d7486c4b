# @package _global_
# The two panels of Figure 2 of Xie & Frazier (2013) are the slices k = 3 and log c = -3.
grid:
  k: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
  log_c: [-4, -3.75, -3.5, -3.25, -3, -2.75, -2.5, -2.25, -2]
mc:
  target_se: 5.0e-4
  gap_precision: 0.1
  beaten_precision: 0.01
