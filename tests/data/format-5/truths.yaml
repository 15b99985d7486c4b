# @package _global_
grid: {family: spaced, k: 3, gap: 0.1, noise: bernoulli, prior_alpha: 1, prior_beta: 2, cost: 0.002, batch: [1, 4]}
policies: [top_two/confident(0.8), t3c/chernoff(0.2), lucb(0.2), farsighted]
budgets: [20]
budget_rules: [thompson, exploration, kg1, kg_star, ocba, aoap, eb_tci]
mc: {replications: 64}
plots: false
