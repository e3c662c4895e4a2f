"""The code of the operators and primitives of simd.py."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fastde_kernels.machine.simd import LANES

_INT32, _INT64, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_ELEMENTS = {
    types.float64: _DOUBLE,
    types.int64: _INT64,
    types.int32: _INT32,
    types.boolean: ir.IntType(1),
}


class LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(_ELEMENTS[lanes.dtype], LANES))


def _element(operand: Any) -> Any:
    return operand.dtype if isinstance(operand, LanesType) else types.unliteral(operand)


def _shaped_like(operand: Any, dtype: Any) -> Any:
    return LanesType(dtype) if isinstance(operand, LanesType) else dtype


def _common(*operands: Any) -> Any:
    """The type that all operands are brought to: that of the vectors, if there are any."""
    vectors = {operand for operand in operands if isinstance(operand, LanesType)}
    has_float = any(isinstance(_element(operand), types.Float) for operand in operands)
    if not vectors:
        return types.float64 if has_float else types.int64
    vector = vectors.pop()
    if vectors or (has_float and vector.dtype != types.float64):
        raise TypeError(f"lanes do not convert by themselves: {operands}")
    return vector


def _convert(context: Any, builder: Any, value: Any, source: Any, wanted: Any) -> Any:
    if isinstance(source, LanesType):
        return value
    value = context.cast(builder, value, source, _element(wanted))
    if not isinstance(wanted, LanesType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(blank, value, _INT32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT32, LANES)(None))


def _broadcasting(operation: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = _common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return operation(builder, *(_convert(context, builder, v, t, wanted) for v, t in pairs))

    return emit


def _is_float(value: Any) -> bool:
    return bool(getattr(value.type, "element", value.type) == _DOUBLE)


def _llvm(name: str) -> Callable[..., Any]:
    def operation(builder: Any, value: Any) -> Any:
        suffix = f"v{LANES}f64" if isinstance(value.type, ir.VectorType) else "f64"
        function_type = ir.FunctionType(value.type, [value.type])
        function = cgutils.get_or_insert_function(
            builder.module, function_type, f"llvm.{name}.{suffix}"
        )
        return builder.call(function, [value])

    return operation


def _arithmetic(on_floats: str, on_integers: str) -> Callable[..., Any]:
    def operation(builder: Any, left: Any, right: Any) -> Any:
        if _is_float(left):  # a * b + c may fuse; nothing is reordered, and NaN keeps its meaning
            return getattr(builder, on_floats)(left, right, flags=("contract",))
        return getattr(builder, on_integers)(left, right)

    return operation


def _comparison(symbol: str) -> Callable[..., Any]:
    def operation(builder: Any, left: Any, right: Any) -> Any:
        compare = builder.fcmp_ordered if _is_float(left) else builder.icmp_signed
        return compare(symbol, left, right)

    return operation


def _define_binary(function: Any, operation: Callable[..., Any], gives_mask: bool = False) -> None:
    def result_type(left: Any, right: Any) -> Any:
        if isinstance(left, LanesType) or isinstance(right, LanesType):
            return LanesType(types.boolean) if gives_mask else _common(left, right)
        return None

    type_callable(function)(lambda context: result_type)
    for other in (types.Number, types.Boolean):
        lower_builtin(function, LanesType, other)(_broadcasting(operation))
        lower_builtin(function, other, LanesType)(_broadcasting(operation))
    lower_builtin(function, LanesType, LanesType)(_broadcasting(operation))


def _define_unary(function: Any, operation: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda x: x if isinstance(x, LanesType) else None)
    lower_builtin(function, LanesType)(_broadcasting(operation))


for _name, _operation in {
    "add": _arithmetic("fadd", "add"),
    "sub": _arithmetic("fsub", "sub"),
    "mul": _arithmetic("fmul", "mul"),
    "truediv": ir.IRBuilder.fdiv,
    "and": ir.IRBuilder.and_,
    "or": ir.IRBuilder.or_,
    "xor": ir.IRBuilder.xor,
    "lshift": ir.IRBuilder.shl,
}.items():
    _define_binary(getattr(operator, f"__{_name}__"), _operation)
    _define_binary(getattr(operator, f"__i{_name}__"), _operation)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_binary(getattr(operator, _name), _comparison(_symbol), gives_mask=True)
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(operator.invert, ir.IRBuilder.not_)
_define_unary(abs, _llvm("fabs"))


def _unary(operation: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, x: (_common(x)(x), _broadcasting(operation)))


def _binary(operation: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, x, y: (_common(x, y)(x, y), _broadcasting(operation)))


def _conversion(instruction: str, dtype: types.Type) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = context.get_value_type(signature.return_type)
        return getattr(builder, instruction)(values[0], wanted)

    return intrinsic(lambda typing, x: (_shaped_like(x, dtype)(x), emit))


sqrt = _unary(_llvm("sqrt"))
floor = _unary(_llvm("floor"))
rint = _unary(_llvm("rint"))
minimum = _binary(lambda builder, x, y: builder.select(_comparison("<")(builder, x, y), x, y))
maximum = _binary(lambda builder, x, y: builder.select(_comparison(">")(builder, x, y), x, y))
shift_right = _binary(ir.IRBuilder.lshr)
float_to_bits = _conversion("bitcast", types.int64)
bits_to_float = _conversion("bitcast", types.float64)
to_int = _conversion("fptosi", types.int64)
to_int32 = _conversion("trunc", types.int32)


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _convert(context, builder, values[0], scalar, signature.return_type)

    return LanesType(_common(scalar))(scalar), emit


@intrinsic
def lane_numbers(typing: Any) -> Any:
    return LanesType(types.int64)(), lambda *_: ir.VectorType(_INT64, LANES)(list(range(LANES)))


@intrinsic
def where(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    wanted = _common(if_true, if_false)
    if isinstance(mask, LanesType):
        wanted = LanesType(_element(wanted))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_convert(context, builder, *p, wanted) for p in pairs))

    return wanted(mask, if_true, if_false), emit


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(LANES)))

    return types.boolean(mask), emit


@intrinsic
def count_lanes(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), _INT64))

    return types.int64(mask), emit


@intrinsic
def sum_lanes(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        for step in (4, 2, 1):
            order = ir.VectorType(_INT32, LANES)([k ^ step for k in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, order))
        return builder.extract_element(total, _INT32(0))

    return types.float64(vector), emit


@intrinsic
def lane(typing: Any, vector: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, values[1], _INT64(LANES))
        return builder.extract_element(*values)

    return vector.dtype(vector, types.int64), emit


@intrinsic
def interleave(typing: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [k // 2 + LANES * (k % 2) for k in range(2 * LANES)]
        masks = [ir.VectorType(_INT32, LANES)(half) for half in (order[:LANES], order[LANES:])]
        halves = [builder.shuffle_vector(*values, mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(left, 2)(left, right), emit


def _check_indices(context: Any, builder: Any, array: Any, axis: int, *indices: Any) -> None:
    """With NUMBA_BOUNDSCHECK=1, raise IndexError unless the axis has them all."""
    if context.enable_boundscheck:
        length = builder.extract_value(array.shape, axis)
        for index in indices:
            cgutils.do_boundscheck(context, builder, index, length)


def _vector_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    if isinstance(index_type, types.BaseTuple):
        row, column = cgutils.unpack_tuple(builder, values[1], 2)
        _check_indices(context, builder, array, 0, row)
        offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
    elif array_type.ndim == 2:
        row, column = values[1], _INT64(0)
        _check_indices(context, builder, array, 0, row)
        offset = builder.mul(row, _INT64(LANES))
    else:
        offset = column = values[1]
    last_column = builder.add(column, _INT64(LANES - 1))
    _check_indices(context, builder, array, array_type.ndim - 1, column, last_column)
    vector = context.get_value_type(LanesType(array_type.dtype))
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_vector_pointer(context, builder, signature, values), align=8)

    return LanesType(array.dtype)(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _convert(context, builder, values[2], value, LanesType(array.dtype))
        builder.store(vector, _vector_pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


@intrinsic
def store_past_cache(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _vector_pointer(context, builder, signature, values)
        instruction = builder.store(values[2], place, align=8 * LANES)
        instruction.set_metadata("nontemporal", builder.module.add_metadata([_INT32(1)]))
        return context.get_dummy_value()

    return types.none(array, index, value), emit


@intrinsic
def gather(typing: Any, array: Any, indices: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        vector = context.get_value_type(signature.return_type)(ir.Undefined)
        for k in map(_INT32, range(LANES)):
            index = builder.extract_element(values[1], k)
            _check_indices(context, builder, source, 0, index)
            place = builder.gep(source.data, [index])
            vector = builder.insert_element(vector, builder.load(place), k)
        return vector

    return LanesType(array.dtype)(array, indices), emit
