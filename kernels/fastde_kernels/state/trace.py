"""What a traced run notes of each generation."""

from fastde_kernels.machine.structs import Floats, Matrix, Saved, Struct, struct

NFEV, BEST, POP_SIZE, SCALE, CROSSOVER, SUCCESS_RATE, DIVERSITY = range(7)  # the columns
COLUMNS = ("nfev", "best", "pop_size", "scale", "crossover", "success_rate", "diversity")


@struct
class Trace(Struct):
    """Rows 0 to kept - 1 are of every `stride`-th generation. The next row is of the latest."""

    rows: Saved[Matrix]
    kept: Saved[int]
    stride: Saved[int]
    generations: Saved[int]  # that it has seen
    # Sums over the present generation:
    built: Saved[int]  # trials that had an F and a CR
    scales: Saved[float]
    rates: Saved[float]
    judged: Saved[int]  # trials that were set against their targets
    successes: Saved[int]
    # Of the batch that the variant is learning from:
    trials: int
    size: int
    generation: int
    centre: Floats  # scratch
