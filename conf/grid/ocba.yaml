# @package _global_
# The chance of error along the budget: ten designs one apart with variance 36, and one alternative 0.5 ahead of nine.
grid:
  family: catalogue
  case: [ten_designs, slippage_10]
  pilot: 5
budgets: [50, 100, 150, 200, 300, 400, 500, 600, 700, 800, 900, 1000]
budget_rules: [equal, ocba, aoap, kg1, mcei, top_two_ei, oracle]
mc:
  replications: 20000
