# @package _global_
# The samples that a promised risk takes, above the floor T* kl(risk, 1 - risk), and their spread.
grid:
  family: catalogue
  case: [five_normals, five_coins]
policies:
  - equal/chernoff(risk=[0.1,1e-2,1e-4,1e-8,1e-12])
  - track/chernoff(risk=[0.1,1e-2,1e-4,1e-8,1e-12])
  - top_two_ei/chernoff(risk=[0.1,1e-2,1e-4,1e-8,1e-12])
  - eb_tci/chernoff(risk=[0.1,1e-2,1e-4,1e-8,1e-12])
  - lucb(risk=[0.1,1e-2,1e-4,1e-8,1e-12])
  - racing(risk=[0.1,1e-2,1e-4,1e-8,1e-12])
mc:
  replications: 2000
