# Figure 3, right: Prox-SVRG's period, at ten times the condition number.
dataset: rcv1
l1: 1e-5
l2: 1e-5
splitting: l2-in-f
passes: 100
seeds: [0, 1, 2, 3, 4]
solvers:
  - {name: prox-svrg, step: 0.1/L, m: [n, 2n, 4n]}
