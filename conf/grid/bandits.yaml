# @package _global_
# Bernoulli truths at fixed budgets, after the experiments of Audibert, Bubeck & Munos (2010).
grid:
  family: catalogue
  case: [one_group, two_groups, three_groups, one_close_rival]
budgets: [500, 1000, 2000, 4000]
budget_rules: [equal, halving, rejects, "ucb_e(a=[0.5,2,8])"]
mc:
  replications: 5000
