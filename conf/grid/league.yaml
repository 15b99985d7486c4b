# @package _global_
# Every sampling rule on 30 truths, at 1,000 samples and with two pilots. Join it with add_rules=mine.py:my_rule.
grid:
  family: catalogue
  case: [two, two_unlike, slippage_3, slippage_5_easy, slippage_5_hard, slippage_10_hard, slippage_10_noisy_best,
         slippage_10_quiet_best, slippage_30, slippage_100, ten_designs, spaced_3, spaced_5_easy, spaced_10_hard,
         spaced_10_noisy_leaders, spaced_10_quiet_leaders, spaced_30, spaced_100, close_pair_5, close_pair_20,
         close_five_50, drawn_5, drawn_20, drawn_100, coins_2, coins_10_rare, coins_10_common, coins_30,
         three_groups, one_group]
  pilot: [2, 8]
budgets: [1000]
budget_rules: [equal, random, greedy, ocba, aoap, kg1, kg_star, mcei, top_two, top_two_ei, track, best_challenger,
               thompson, exploration, t3c, t3c(beta=ids), eb_tci, eb_tci(beta=ids), "ugape(a=8,scaled=true)",
               "ucb_e(a=8,scaled=true)", halving, halving(keep=true), rejects, oracle]
mc:
  replications: 1000
plots: false
