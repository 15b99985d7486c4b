# @package _global_
# The chance of error far below what plain simulation can see, beside the slope of the best fixed shares.
grid:
  family: catalogue
  case: [five_normals, slippage_5_wide]
  pilot: 5
budgets: [25, 50, 75, 100, 125, 150, 175, 200, 250]
budget_rules: [equal, oracle, ocba, aoap, kg1, top_two, track]
mc:
  replications: 150000
  rare_errors: true
