# @package _global_
grid: {family: bernoulli, k: [2, 12], c: [0.002, 0.02], alpha: 1, beta: 2, top: [1, 3]}
policies: [kg1/kg1, kg_star/kg_star, blinkered, lookahead, farsighted]
budgets: [10]
budget_rules: [equal, kg1]
optimal: true
mc: {replications: 64}
plots: false
