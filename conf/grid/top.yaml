# @package _global_
# The best m of ten: the gap along m, and how far rules at fixed budgets are above the floor.
grid:
  k: 10
  top: [1, 2, 3, 5, 7, 9]
  log_c: [-6.5, -5.75, -5, -4.25, -3.5]
policies: [farsighted, blinkered, kg_star/kg_star]
budgets: [25, 50, 100]
budget_rules: [equal, ocba, aoap, kg1, rejects]
mc:
  target_se: 2.0e-3
