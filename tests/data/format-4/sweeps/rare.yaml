# @package _global_
plots: false
rules: study.py
grid: {family: "study.py:truths", case: [normal, coins], top: [1, 2]}
budgets: [100, 400]
budget_rules: [equal, ocba, rejects, optimist]
policies: [kg1/budget_200]
mc: {replications: 1000, rare_errors: true}
