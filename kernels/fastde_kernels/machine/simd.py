"""Eight-lane vectors for kernels, with NumPy's operators and broadcasting of scalars.

LLVM maps them onto whatever the processor has: one AVX-512 register, two of AVX2, four of NEON.
Left to find vectors by itself it would add alias checks and scalar tails, which cost more than the
work on a row of 10 or 30. The named functions take scalars too, so a formula is written once.
"""

from typing import Any, TypeAlias

from fastde_kernels.machine.primitive import Primitive

LANES = 8
# A vector, or a scalar in its place. These exist only in compiled code, so mypy knows no more.
Lanes: TypeAlias = Any

sqrt = Primitive("sqrt")
floor = Primitive("floor")
rint = Primitive("rint")
# Where x is NaN, minimum(x, y) and maximum(x, y) give y.
minimum = Primitive("minimum")
maximum = Primitive("maximum")
where = Primitive("where")
shift_right = Primitive("shift_right")  # fills with zeros, unlike >> on signed integers

float_to_bits = Primitive("float_to_bits")
bits_to_float = Primitive("bits_to_float")
to_int = Primitive("to_int")
to_int32 = Primitive("to_int32")

splat = Primitive("splat")  # a scalar in every lane
lane_numbers = Primitive("lane_numbers")  # 0, 1, ..., 7
lane = Primitive("lane")  # (vector, number)
any_lane = Primitive("any_lane")
count_lanes = Primitive("count_lanes")
sum_lanes = Primitive("sum_lanes")
interleave = Primitive("interleave")  # left[0], right[0], left[1], right[1], ..., as two vectors

# load(array, i) is array[i : i + 8], or row i of a matrix that is 8 wide; load(array, (row, j)) is
# array[row, j : j + 8]. Arrays that kernels read this way are padded to whole vectors.
load = Primitive("load")
store = Primitive("store")  # (array, index, value): writes where `load` reads
# Likewise, for a vector of floats that will not be read soon. It must start on a cache line.
store_past_cache = Primitive("store_past_cache")
gather = Primitive("gather")  # array[indices], in 1-D. Spare lanes must hold valid indices too
