# The paper's eight solvers on covertype, with Table 1's l1 and l2.
dataset: covertype
l1: 1e-4
l2: 1e-5
splitting: l2-in-f
passes: 30
seeds: [0]
solvers:
  - {name: prox-sg, step: auto}
  - {name: rda, gamma: auto}
  - prox-fg
  - prox-afg
  - {name: prox-sag, step: 0.1/L}
  - prox-sdca
  - {name: prox-svrg, step: 0.1/L, m: 2n}
  - {name: prox-svrg2, step: 0.1/L, m: 2n}
