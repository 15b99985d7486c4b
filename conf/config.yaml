defaults: [_self_, cluster: local]  # a grid is added with +grid=<name>

grid:  # each axis is a number, a list or range(start, stop, step); the grid is their product
  name: null  # the chosen grid's, or the table's
  family: null  # a function that returns a Problem or a Truth: file.py:function, bernoulli, slippage, spaced,
                # catalogue or replay. Its arguments then replace the keys below
  k: null  # number of alternatives; with a table, its first k rows (default all)
  c: null  # cost of a sample; with a table that has costs, a factor on them (default 1)
  log_c: null  # or the natural logarithm of c
  delta: 0  # added to the last alternative's prior mean
  top: 1  # how many alternatives are selected; a list adds a dimension
  prior_variance: 1  # a list adds a dimension
  sampling_variance: 10  # a list adds a dimension
  alternatives: null  # a CSV or .xlsx file, or a list of rows
  samples: null  # or a file of raw observations
  published: null  # or cases to reproduce, as in the grid of that name
  minimize: false  # lower is better
  # How to read the samples. Set these only where a run asks for one.
  layout: null  # long, wide, rows or summary
  header: null  # whether the first row has names
  id_column: null  # whether the first column numbers the runs
  name_column: null  # one column, or a list
  value_column: null  # one; in a wide file or one of rows, a list
  case_column: null  # the run, seed or instance; false if every row is a run of its own
  encoding: null  # of either file, if it is neither Unicode nor Windows-1252
  d: null  # standards at which to store R_x, as in the paper's Figure 1

bounds: [simple, lagrangian, whittle, dual, pairwise]
pair_solves: 300  # the most pairs of kinds that pairwise solves for one point
policies: [kg1/eoc, kg_star/eoc, esp_b/eoc,
           kg1/kg_star, kg_star/kg_star, esp_b/kg_star,
           kg1/esp_b, kg_star/esp_b, esp_b/esp_b,
           blinkered, lookahead, farsighted]
budgets: []  # numbers of samples at which the sampling rules below are also run, once for all costs
budget_rules: [equal, ocba, kg1, top_two]
rules: null  # Python files whose functions can be named as rules and measures, as in ucb(beta=[1,2])
add_rules: []  # further rules for a grid's own list, as in mine.py:my_rule
measures: []  # your own, each a function of how replications ended, as in mine.py:my_measure
baseline: null  # the rule or policy that differences are taken from; null is the first
quantiles: [0.05, 0.25, 0.5, 0.75, 0.95]  # of samples, opportunity cost and your measures
pcs_levels: [0.9, 0.95, 0.99]  # budget_for is the budget at which a rule reaches each
optimal: false  # also solve exactly, where k <= 3, or where Beta priors have short runs

mc:
  target_se: null  # simulate to this standard error; null is 5e-4 of the largest prior sd. On a truth it is
                   # that of pcs, and null is 10,000 replications
  replications: null  # or exactly this many times
  gap_precision: null  # go on until gap_se is this share of the gap, or a tenth of target_se
  beaten_precision: null  # a clearly beaten policy may stop at this share of its distance from the best
  opportunity_cost_precision: null  # go on until its error is this share of it; null is 0.03 for budgets
  sample_limit: null  # a policy gets no more replications at a point once they hold this many samples
  pfs_precision: null  # at budgets and on truths, go on until the error of pfs is this share of it
  max_samples: null  # the limit on one replication; null is 100,000, or more for large problems
  rare_errors: false  # on truths, find small chances of error by importance sampling
  estimator: combined  # or bellman, increments, plain

seed: 0
out: null  # the sweep's folder; null is outputs/<grid name>
plots: true  # or false; all also draws every measure on the grids of the paper and of tables
dry_run: false  # report what is done and what is left, and write nothing
