# @package _global_
plots: false
rules: study.py
grid: {family: "study.py:truths", case: [normal, prior, estimated, drawn, unshuffled, coins]}
budgets: [24, 70]
budget_rules: [equal, random, greedy, ocba, aoap, kg1, kg_star, esp_b, mcei, top_two, top_two_ei, track,
               best_challenger, ucb_e(a=2), halving, rejects, oracle, optimist, thompson]
policies: [kg1/eoc, kg_star/kg_star, esp_b/esp_b, mcei/kg1, ocba/confident(level=0.8), aoap/chernoff(risk=0.3),
           top_two_ei/budget_30, lucb(risk=0.3), duel]
mc: {replications: 300, max_samples: 400}
