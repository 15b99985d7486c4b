# @package _global_
plots: false
rules: study.py
grid: {family: "study.py:truths", case: estimated}
policies: [kn(zone=0.5), "kn(zone=0.5, update=true)"]
mc: {replications: 300}
