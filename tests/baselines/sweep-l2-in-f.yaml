dataset: digits
l1: 1e-3
l2: 1e-2
splitting: l2-in-f
passes: 20
solvers: [prox-sg, rda, prox-fg, prox-afg, prox-sag, prox-sdca, prox-svrg, prox-svrg2]
