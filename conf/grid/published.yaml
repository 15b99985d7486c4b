# @package _global_
# Results of other authors beside ours. A value is the chance of a correct selection at the budget, or without one the
# mean number of samples. Each se is our estimate of its error, and allows for conventions that are uncertain.
mc:
  replications: 4000
grid:
  published:
    - source: Li, Fan & Hong; notebooks in largescaleRS/greedy-procedures
      truth: {mean: [0.1, 0, 0, 0], sampling_variance: 1}
      rule: equal
      budget: 400
      value: 0.568
      se: 0.016
    - source: Li, Fan & Hong; notebooks in largescaleRS/greedy-procedures
      truth: {mean: [0.1, 0, 0, 0], sampling_variance: 1, pilot: 80}
      rule: greedy
      budget: 400
      value: 0.574
      se: 0.016
    - source: Li, Fan & Hong; notebooks in largescaleRS/greedy-procedures
      truth: {mean: [0.1, 0, 0, 0], sampling_variance: 0.25}
      rule: greedy
      budget: 400
      value: 0.4475
      se: 0.011
    - source: Li, Fan & Hong; notebooks in largescaleRS/greedy-procedures
      truth: {mean: [0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], sampling_variance: 1}
      rule: equal
      budget: 1600
      value: 0.271
      se: 0.014
    - source: Li, Fan & Hong; notebooks in largescaleRS/greedy-procedures
      truth: {mean: [0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], sampling_variance: 1, pilot: 80}
      rule: greedy
      budget: 1600
      value: 0.343
      se: 0.015
    - source: Li, Fan & Hong; notebooks in largescaleRS/greedy-procedures
      truth: {mean: [0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], sampling_variance: 0.25}
      rule: greedy
      budget: 1600
      value: 0.282
      se: 0.01
    - source: Russo 2020, Figure 3; read off the drawing
      truth: {mean: [-0.5, -0.25, 0, 0.25, 0.5], sampling_variance: 1, prior_mean: 0, prior_variance: 1}
      rule: top_two/confident(level=0.9)
      value: 131
      se: 6.8
    - source: Russo 2020, Figure 3; read off the drawing
      truth: {mean: [-0.5, -0.25, 0, 0.25, 0.5], sampling_variance: 1, prior_mean: 0, prior_variance: 1}
      rule: top_two/confident(level=0.99)
      value: 404
      se: 14
    - source: Russo 2020, Figure 3; read off the drawing
      truth: {mean: [-0.5, -0.25, 0, 0.25, 0.5], sampling_variance: 1, prior_mean: 0, prior_variance: 1}
      rule: random/confident(level=0.9)
      value: 247
      se: 14
    - source: Russo 2020, Figure 3; read off the drawing
      truth: {mean: [0, 0, 0, 0, 0.5], sampling_variance: 1, prior_mean: 0, prior_variance: 1}
      rule: top_two/confident(level=0.9)
      value: 124.5
      se: 4.3
    - source: Russo 2020, Figure 3; read off the drawing
      truth: {mean: [0, 0, 0, 0, 0.5], sampling_variance: 1, prior_mean: 0, prior_variance: 1}
      rule: top_two/confident(level=0.99)
      value: 285.5
      se: 6.8
    - source: Russo 2020, Figure 3; read off the drawing
      truth: {mean: [0, 0, 0, 0, 0.5], sampling_variance: 1, prior_mean: 0, prior_variance: 1}
      rule: random/confident(level=0.9)
      value: 179
      se: 6.5
    - source: Hong 2006, Tables 2 and 3
      truth: {mean: [0, 1], sampling_variance: 100}
      rule: kn(zone=1)
      value: 589.96
      se: 8.4
    - source: Hong 2006, Tables 2 and 3
      truth: {mean: [0, 0, 0, 0, 0, 0, 0, 0, 0, 1], sampling_variance: 100}
      rule: kn(zone=1)
      value: 6098.4
      se: 43
    - source: Hong 2006, Tables 2 and 3
      truth: {mean: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], sampling_variance: [1, 4, 9, 16, 25, 36, 49, 64, 81, 100]}
      rule: kn(zone=1)
      value: 1918.1
      se: 14
    - source: Hong & Nelson 2005, Table 2
      truth: {mean: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0.316228], sampling_variance: 1, pilot: 10, known_variance: false}
      rule: kn(zone=0.316228)
      value: 977.2
      se: 8.6
    - source: Fan, Hong & Nelson 2016, Table 3
      truth: {mean: [1, 0.5, 0, -0.5, -1, -1.5, -2, -2.5, -3, -3.5, -4, -4.5, -5, -5.5, -6, -6.5, -7, -7.5, -8, -8.5], sampling_variance: 10, pilot: 10, known_variance: false}
      rule: kn(zone=1,update=true)
      value: 550.3
      se: 3.3
    - source: Fan, Hong & Nelson 2016, Table 3
      truth: {mean: [1, 0.5, 0, -0.5, -1, -1.5, -2, -2.5, -3, -3.5, -4, -4.5, -5, -5.5, -6, -6.5, -7, -7.5, -8, -8.5], sampling_variance: 10, pilot: 10, known_variance: false}
      rule: kn(zone=0.5,update=true)
      value: 1371
      se: 7.9
    - source: Garivier & Kaufmann 2016, Table 1
      truth: {mean: [0.5, 0.45, 0.43, 0.4], noise: bernoulli}
      rule: best_challenger/chernoff(risk=0.1)
      value: 3968
      se: 87
    - source: Garivier & Kaufmann 2016, Table 1
      truth: {mean: [0.5, 0.45, 0.43, 0.4], noise: bernoulli}
      rule: track/chernoff(risk=0.1)
      value: 4052
      se: 99
    - source: Garivier & Kaufmann 2016, Table 1
      truth: {mean: [0.5, 0.45, 0.43, 0.4], noise: bernoulli}
      rule: lucb(risk=0.1)
      value: 8437
      se: 160
