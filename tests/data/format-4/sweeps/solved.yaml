# @package _global_
plots: false
rules: study.py
grid: {family: "study.py:truths", case: [normal, prior]}
policies: [blinkered, lookahead, farsighted, kn(zone=0.5)]
mc: {replications: 300}
