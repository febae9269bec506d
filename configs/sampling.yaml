# L_avg against L_max, on real rows of uneven norm: here L_max is 14 times L_avg, so sampling by
# Lipschitz constant allows a step that is 14 times as long.
dataset: breast-cancer
l1: 1e-3
l2: 1e-2
passes: 60
seeds: [0, 1, 2, 3, 4]
solvers:
  - {name: prox-svrg, step: 0.1/L, m: 2n, sampling: [uniform, lipschitz]}
