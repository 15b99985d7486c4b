# @package _global_
plots: false
rules: study.py
grid: {k: 4, c: [0.02, 0.05], delta: 0.1, top: [1, 2]}
bounds: [simple, whittle, dual]
budgets: [6, 20]
budget_rules: [equal, ocba, aoap, kg1, rejects, optimist, thompson]
policies: [farsighted, ocba/kg_star, aoap/kg1, random/budget_5, thompson/kg1]
mc: {replications: 600}
