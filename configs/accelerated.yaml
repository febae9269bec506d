# The later baselines, on an ill-conditioned problem. They are in none of the paper's figures.
dataset: sido0
l1: 1e-4
l2: 1e-4
passes: 100
seeds: [0, 1, 2]
solvers:
  - {name: prox-svrg, step: 0.33/L}
  - saga
  - l-svrg
  - catalyst
