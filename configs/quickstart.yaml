# The paper's eight solvers on real data that scikit-learn bundles. Needs no network.
dataset: {name: breast-cancer, normalize: true}
l1: 1e-3
l2: 1e-3
splitting: l2-in-f
passes: 40
seeds: [0, 1, 2]
solvers:
  - {name: prox-sg, step: auto}
  - {name: rda, gamma: auto}
  - prox-fg
  - prox-afg
  - {name: prox-sag, step: 0.1/L}
  - prox-sdca
  - {name: prox-svrg, step: 0.1/L, m: 2n}
  - {name: prox-svrg2, step: 0.1/L, m: 2n}
