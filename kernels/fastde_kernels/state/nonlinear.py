"""A run's nonlinear constraints, as the loop sees them."""

from fastde_kernels.machine.calls import call
from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.structs import Floats, IntMatrix, Ints, Matrix, Struct, struct

# The columns of Nonlinear.functions. The evaluator takes (its data, a point, a row to fill).
EVALUATOR, DATA, FIRST, LAST, HAS_EQUALITIES = range(5)


@struct
class Equalities(Struct):
    """For moving a point onto them all, the linear ones first. Matrices have a row for each."""

    columns: Ints  # of the nonlinear ones
    free: Ints  # the variables that may move. The other matrices' columns stand for these
    reach: Floats  # of each, at zero
    # Scratch:
    residuals: Matrix  # some lists, with an entry for each equality
    jacobian: Matrix
    basis: Matrix
    moves: Matrix  # some lists, with an entry for each free variable


@struct
class Nonlinear(Struct):
    """Each constraint has a stretch of columns, one for each of its values."""

    functions: IntMatrix
    low: Floats
    high: Floats
    weights: Floats  # bring the violations to one scale; 0 until a column has had one
    box: Matrix  # lows and highs. An integer variable's are whole numbers here
    excess: Matrix  # by trial: how far each value is beyond its limits and their tolerance
    is_evaluated: bool  # Python has filled in the batch's values
    equalities: Equalities
    project: int  # the addresses of further steps, or 0
    forgive: int
    review: int
    reviewer: int  # the data of the last one
    # Scratch:
    points: Matrix
    rows: Matrix


@inline
def evaluate_constraint(own: Nonlinear, number: int, point: Floats, row: Floats) -> None:
    """Fill its stretch of the row."""
    functions = own.functions
    stretch = row[functions[number, FIRST] : functions[number, LAST]]
    call(functions[number, EVALUATOR], (functions[number, DATA], point, stretch))
