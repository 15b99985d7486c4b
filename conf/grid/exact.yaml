# @package _global_
# The optimum over Figure 2's costs: is the paper's bound loose, or are its policies poor?
grid:
  k: [2, 3]
  log_c: [-4, -3.75, -3.5, -3.25, -3, -2.75, -2.5, -2.25, -2]
optimal: true
mc:
  target_se: 1.0e-4
  gap_precision: 0.1
  beaten_precision: 0.01
