"""The built-in solvers by name."""

from proxsvrg_cli.solvers.base import Solver
from proxsvrg_cli.solvers.catalyst import Catalyst
from proxsvrg_cli.solvers.loopless_svrg import LooplessSVRG
from proxsvrg_cli.solvers.prox_afg import ProxAFG
from proxsvrg_cli.solvers.prox_fg import ProxFG
from proxsvrg_cli.solvers.prox_sag import ProxSAG
from proxsvrg_cli.solvers.prox_sdca import ProxSDCA
from proxsvrg_cli.solvers.prox_sg import ProxSG
from proxsvrg_cli.solvers.prox_svrg import ProxSVRG
from proxsvrg_cli.solvers.prox_svrg2 import ProxSVRG2
from proxsvrg_cli.solvers.rda import RDA
from proxsvrg_cli.solvers.saga import SAGA
from proxsvrg_cli.spelling import choose

PAPER_SOLVERS = (ProxSG, RDA, ProxFG, ProxAFG, ProxSAG, ProxSDCA, ProxSVRG, ProxSVRG2)
LATER_SOLVERS = (SAGA, LooplessSVRG, Catalyst)

SOLVERS: dict[str, type[Solver]] = {
    solver.title.lower(): solver for solver in (*PAPER_SOLVERS, *LATER_SOLVERS)
}
ALIASES = {"loopless-svrg": "l-svrg", "svrg": "prox-svrg", "sag": "prox-sag", "sdca": "prox-sdca"}


def find_solver(name: str) -> type[Solver]:
    found = choose(name, [*SOLVERS, *ALIASES], "solver")
    return SOLVERS[ALIASES.get(found, found)]
