# @package _global_
plots: false
grid: {family: spaced, k: 4, gap: 0.5, top: [1, 2]}
budgets: [100, 400]
budget_rules: [equal, ocba, rejects]
policies: [kg1/budget_200]
mc: {replications: 1000, rare_errors: true}
