# Figure 2: Prox-SVRG's step. The paper's text names only 0.1/L; the others are our reading.
dataset: rcv1
l1: 1e-5
l2: 1e-4
splitting: l2-in-f
passes: 30
seeds: [0, 1, 2, 3, 4]
solvers:
  - {name: prox-svrg, step: [1/L, 0.1/L, 0.01/L], m: 2n}
