# A tuned study of four real data sets. The benchmark puts $PROXSVRG_DATA before each path.
dataset:
  - {path: a9a.bz2, test: 0.2}
  - {path: w8a.bz2, test: 0.2}
  - {path: ijcnn1-train.bz2, test: 0.2}
  - {path: rcv1-sample.bz2, test: 0.2}
l1: 0.001*l1_max
l2: [1/n, 0.1/n]
metrics: [gradient_mapping, test_error]
passes: 40
seeds: [0, 1, 2]
solvers:
  - {name: prox-sg, step: {best: [3/L, 1/L, 0.3/L, 0.1/L, 0.03/L, 0.01/L, 0.003/L, 0.001/L]}}
  - {name: prox-svrg, step: {best: [30/L, 10/L, 3/L, 1/L, 0.3/L, 0.1/L, 0.03/L, 0.01/L]}}
  - {name: saga, step: {best: [30/L, 10/L, 3/L, 1/L, 0.3/L, 0.1/L, 0.03/L, 0.01/L]}}
  - prox-sag
  - l-bfgs
