dataset: {name: breast-cancer, normalize: true}
l1: 1e-3
l2: 1e-3
splitting: l2-in-f
passes: 20
solvers: [prox-sg, rda, prox-fg, prox-afg, prox-sag, prox-sdca, prox-svrg, prox-svrg2]
