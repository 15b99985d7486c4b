# @package _global_
plots: false
rules: study.py
grid: {family: "study.py:truths", case: [normal, prior, coins], top: 2}
budgets: [24, 70]
budget_rules: [equal, ocba, aoap, kg1, rejects, optimist]
policies: [kg_star/kg_star, ocba/kg1]
mc: {replications: 300}
