# @package _global_
# Unlike alternatives, from runs of a few samples to runs of about 900. The horizons are about 1.1 / c.
mc:
  target_se: 1.0e-3
  gap_precision: 0.05
  beaten_precision: 0.01
grid:
  k: [2, 3, 5, 10, 30]
  c: [3.0e-2, 3.0e-3, 3.0e-4, 3.0e-5]
  alternatives:  # drawn by benchmarks/field_problems.py
    - {prior_mean: 0.0503, prior_variance: 0.942, sampling_variance: 12.5, cost: 1.04}
    - {prior_mean: -0.214, prior_variance: 1.18, sampling_variance: 19.9, cost: 1.39}
    - {prior_mean: -0.281, prior_variance: 0.566, sampling_variance: 5.17, cost: 1.01}
    - {prior_mean: -0.93, prior_variance: 0.906, sampling_variance: 3.34, cost: 0.774}
    - {prior_mean: -0.218, prior_variance: 0.867, sampling_variance: 10.7, cost: 1.44}
    - {prior_mean: -0.0514, prior_variance: 1.85, sampling_variance: 5.02, cost: 1.13}
    - {prior_mean: 0.361, prior_variance: 1.04, sampling_variance: 4.75, cost: 0.724}
    - {prior_mean: -0.183, prior_variance: 1.1, sampling_variance: 3.95, cost: 0.929}
    - {prior_mean: -0.0637, prior_variance: 1.28, sampling_variance: 9.3, cost: 1.13}
    - {prior_mean: -0.262, prior_variance: 0.943, sampling_variance: 13.8, cost: 1.69}
    - {prior_mean: -0.504, prior_variance: 1.98, sampling_variance: 20.5, cost: 1.31}
    - {prior_mean: 0.106, prior_variance: 0.868, sampling_variance: 22.2, cost: 1.99}
    - {prior_mean: 0.721, prior_variance: 1.81, sampling_variance: 10.3, cost: 0.655}
    - {prior_mean: -0.00178, prior_variance: 1.34, sampling_variance: 3.25, cost: 1.15}
    - {prior_mean: 0.172, prior_variance: 1.37, sampling_variance: 3.49, cost: 0.793}
    - {prior_mean: -0.175, prior_variance: 0.591, sampling_variance: 27, cost: 0.841}
    - {prior_mean: 0.132, prior_variance: 0.89, sampling_variance: 24.2, cost: 1.59}
    - {prior_mean: 0.253, prior_variance: 0.371, sampling_variance: 8.3, cost: 1.27}
    - {prior_mean: 0.402, prior_variance: 0.757, sampling_variance: 28.6, cost: 0.63}
    - {prior_mean: -0.265, prior_variance: 1.52, sampling_variance: 8.28, cost: 2.02}
    - {prior_mean: 0.0754, prior_variance: 0.752, sampling_variance: 6.14, cost: 0.683}
    - {prior_mean: -0.511, prior_variance: 1.33, sampling_variance: 12, cost: 1.57}
    - {prior_mean: -0.302, prior_variance: 2.14, sampling_variance: 6.54, cost: 1.74}
    - {prior_mean: -0.173, prior_variance: 0.718, sampling_variance: 9.53, cost: 1.43}
    - {prior_mean: 0.0644, prior_variance: 0.768, sampling_variance: 3.13, cost: 0.612}
    - {prior_mean: 0.201, prior_variance: 1.56, sampling_variance: 7.13, cost: 0.687}
    - {prior_mean: 0.349, prior_variance: 0.562, sampling_variance: 4.86, cost: 1.24}
    - {prior_mean: -0.9, prior_variance: 1.19, sampling_variance: 5.32, cost: 1.04}
    - {prior_mean: -0.0303, prior_variance: 1.1, sampling_variance: 13, cost: 0.767}
    - {prior_mean: 0.568, prior_variance: 1.39, sampling_variance: 14.4, cost: 1.5}
