"""Each method beside its plain twin, on the same samples."""

import numpy as np

from examples import own_loop, own_stages
from proxsvrg_cli.kit import sampling
from proxsvrg_cli.methods import SOLVERS
from tests.methods import plain

SEED = 7
METHODS = [
    ("prox-sg", {"step": "0.5/L"}),
    ("rda", {"gamma": 2.0}),
    ("prox-fg", {}),
    ("prox-fg", {"step": "2/L"}),
    ("prox-afg", {}),
    ("prox-afg", {"step": "2/L"}),
    ("prox-fg", {"first_step": "60/L", "max_step": "70/L", "grow": 1.3, "shrink": 0.2}),
    ("prox-afg", {"first_step": "60/L", "max_step": "70/L", "grow": 1.3, "shrink": 0.2}),
    ("prox-sag", {"step": "0.5/L"}),
    ("prox-sag", {"step": "0.5/L", "divisor": "seen"}),
    ("prox-sdca", {}),
    ("prox-svrg", {"step": "0.5/L"}),
    ("prox-svrg", {"step": "0.5/L", "m": 57, "snapshot": "average"}),
    ("prox-svrg", {"m": 1, "step": "1/L"}),
    ("prox-svrg", {"sampling": "lipschitz", "smoothing": 0.05}),
    ("prox-svrg", {"sampling": np.linspace(1, 3, 40), "snapshot": "average"}),
    ("prox-svrg2", {"step": "0.5/L"}),
    ("prox-svrg2", {"sampling": "lipschitz", "snapshot": "average"}),
    ("saga", {"sampling": "lipschitz"}),
    ("l-svrg", {"m": 15}),
    ("catalyst", {}),
    ("katyusha", {}),
    ("katyusha", {"sampling": "lipschitz", "batch": 7, "m": 9}),
    ("katyusha", {"tau": 0.2}),
    ("prox-sarah", {}),
    ("prox-sarah", {"gamma": 0.6, "sampling": "lipschitz"}),
    ("prox-sarah", {"stop": 0.6, "step": "0.9/L"}),
    ("prox-sarah", {"gamma": 0.8, "stop": 0.7, "step": "3/L", "sampling": "shuffle", "batch": 7}),
    ("prox-sarah", {"sampling": "lipschitz", "batch": 7, "m": "2n"}),
    ("svrg-bb", {}),
    ("svrg-bb", {"sampling": "shuffle", "batch": 7, "max_step": "2/L"}),
    ("l-bfgs", {"memory": 3}),
    ("prox-sg", {"step": "1/L", "decay": 0.5, "batch": 7}),
    ("prox-sg", {"step": "1/L", "decay": 1, "sampling": "shuffle"}),
    ("prox-sdca", {"sampling": "shuffle"}),
    ("prox-svrg", {"step": "1/L", "batch": 7, "sampling": "shuffle", "m": "1.5n"}),
    ("prox-svrg2", {"step": "1/L", "batch": 7, "snapshot": "average"}),
    ("saga", {"sampling": "lipschitz", "batch": 16}),
    ("l-svrg", {"batch": 7, "m": 4}),
    ("catalyst", {"batch": 4}),
    ("prox-sg", {"step": "1/L", "sampling": "cyclic", "batch": 7}),
    ("prox-sdca", {"sampling": "cyclic"}),
    ("prox-sdca", {"sampling": "shuffle-once"}),
    ("prox-svrg", {"sampling": "shuffle-once", "m": "1.5n"}),
    ("vr-sgd", {}),
    ("adagrad", {}),
]
LINKED = ("katyusha", "prox-sarah")
DUAL = ("rda", "prox-sdca")
SEPARABLE_ONLY = (*DUAL, "l-bfgs", "adagrad")
CLASSES = SOLVERS | {"vr-sgd": own_stages.Method, "adagrad": own_loop.Method}


def drawing(n, q, rule, batch):
    """The next step's rows. Only a weighted draw, which has a test of its own, is the product's."""
    rng, waiting = np.random.default_rng(SEED), []
    weighted = sampling.Distribution(n, q)

    def draw():
        if rule not in ("shuffle", "shuffle-once", "cyclic"):
            uniform = rule == "uniform"
            return (
                rng.integers(n, size=batch, dtype=np.uint32)
                if uniform
                else weighted.draw(rng, batch)
            )
        if not waiting:
            source = np.random.default_rng(SEED) if rule == "shuffle-once" else rng
            order = np.arange(n) if rule == "cyclic" else source.permutation(n)
            waiting.extend(np.split(order, range(batch, n, batch)))
        return waiting.pop(0)

    return draw


def plain_steps(name, given, twin):
    """The twin's generator, with the parameters that the product would derive from `given`."""
    rule, batch = given.get("sampling", "uniform"), given.get("batch", 1)
    constants = twin.constants(0 if name == "katyusha" else twin.l2_f)
    if isinstance(rule, str):
        q = constants if rule == "lipschitz" else np.ones(twin.n)
    else:
        q, rule = rule, "given"
    draw, q = drawing(twin.n, q, rule, batch), q / q.sum()
    l_q = np.max(constants[q > 0] / (twin.n * q[q > 0]))
    numbers = CLASSES[name](**given).model_dump(exclude={"sampling", "batch"}, exclude_none=True)
    for key, value in numbers.items():
        if str(value).endswith("/L"):
            numbers[key] = float(value.removesuffix("/L")) / l_q
        elif key == "m" and isinstance(value, str):
            numbers[key] = plain.Rows(round(float(value.removesuffix("n") or 1) * twin.n))
    if name == "l-svrg":
        numbers["coin"] = np.random.default_rng(SEED).spawn(1)[0]
    if name == "catalyst":
        numbers["kappa"] = max(1 / (numbers["step"] * -(-twin.n // batch)) - twin.l2, 0)
    return getattr(plain, name.replace("-", "_"))(twin, draw, q, **numbers)


def own_steps(name, given, problem, passes):
    """The product's points, each after the component gradients spent so far."""
    spent = 0
    for iterate in CLASSES[name](**given).iterate(problem, np.random.default_rng(SEED)):
        yield (spent := spent + iterate.cost), iterate.x
        if spent >= passes * problem.n:
            return


def reaching(steps, spent):
    return next(step for step in steps if step[0] >= spent)
