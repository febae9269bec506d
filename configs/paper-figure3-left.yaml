# Figure 3, left: Prox-SVRG's period. The paper's text names n and 2n; 4n is our reading.
dataset: rcv1
l1: 1e-5
l2: 1e-4
splitting: l2-in-f
passes: 30
seeds: [0, 1, 2, 3, 4]
solvers:
  - {name: prox-svrg, step: 0.1/L, m: [n, 2n, 4n]}
