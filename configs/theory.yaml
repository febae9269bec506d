# Measurements beside the paper's bounds, at a step and period for which Theorem 1 applies.
dataset: {name: breast-cancer, normalize: true}
l1: 1e-3
l2: 1e-2
passes: 48
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
bounds: true
solvers:
  - {name: prox-svrg, step: 0.05/L, m: 3n, snapshot: average}
