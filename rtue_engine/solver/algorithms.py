"""The solvers, by the name that users give."""

from .base import Solver


def solver_class(algorithm: str) -> type[Solver]:
    # Imported on demand: the classic form brings in scipy.optimize, which is slow to load.
    if algorithm == "fw":
        from .classic import ClassicSolver

        return ClassicSolver
    from .pairwise import PairwiseSolver

    return PairwiseSolver
