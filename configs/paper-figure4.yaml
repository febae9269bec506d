# Figure 4: the methods on rcv1.
dataset: rcv1
l1: 1e-5
l2: 1e-4
splitting: l2-in-f
passes: 30
seeds: [0, 1, 2, 3, 4]
solvers:
  - {name: prox-sg, step: auto}
  - {name: rda, gamma: auto}
  - prox-fg
  - prox-afg
  - {name: prox-sag, step: 0.1/L}
  - prox-sdca
  - {name: prox-svrg, step: 0.1/L, m: 2n}
