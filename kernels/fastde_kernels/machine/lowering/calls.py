"""The code of the primitives of calls.py and threads.py."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

from fastde_kernels.machine.lowering.structs import array_at

_PAIR = types.UniTuple(types.int64, 2)
_WORD = ir.IntType(64)


def _emit_call(context: Any, builder: Any, signature: Any, values: Any, returns: Any) -> Any:
    argument_types = signature.args[1].types
    function_type = context.call_conv.get_function_type(returns, argument_types)
    callee = builder.inttoptr(values[0], function_type.as_pointer())
    arguments = cgutils.unpack_tuple(builder, values[1], len(argument_types))
    return context.call_conv.call_function(builder, callee, returns, argument_types, arguments)


def _caller(returns: types.Type) -> Any:
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            status, result = _emit_call(context, builder, signature, values, returns)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return result

        return returns(types.int64, types.unliteral(arguments)), emit

    return intrinsic(call)


call = _caller(types.none)
call_for_float = _caller(types.float64)


@intrinsic
def try_call(typing: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        status, _ = _emit_call(context, builder, signature, values, types.none)
        word = context.get_value_type(types.int64)
        code = builder.select(status.is_error, builder.sext(status.code, word), word(0))
        exception = builder.ptrtoint(status.excinfoptr, word)
        return context.make_tuple(builder, _PAIR, [code, exception])

    return _PAIR(types.int64, types.unliteral(arguments)), emit


@intrinsic
def rethrow(typing: Any, code: Any, exception: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        slot = convention._get_excinfo_argument(builder.function)
        status = convention._get_return_status(
            builder,
            builder.trunc(values[0], cgutils.int32_t),
            builder.inttoptr(values[1], slot.type.pointee),
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), emit


@intrinsic
def address_on_stack(typing: Any, items: Any) -> Any:
    """Copy a tuple of like items to where they last until the calling function returns.

    Gives the first one's address, and the distance to the next.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item_type = context.get_value_type(items.dtype)
        copies = cgutils.alloca_once(builder, item_type, size=len(items))
        for k, item in enumerate(cgutils.unpack_tuple(builder, values[0], len(items))):
            builder.store(item, cgutils.gep(builder, copies, k))
        word = context.get_value_type(types.int64)
        step = word(context.get_abi_sizeof(item_type))
        return context.make_tuple(builder, _PAIR, [builder.ptrtoint(copies, word), step])

    return _PAIR(items), emit


@intrinsic
def value_at_address(typing: Any, pointer: Any) -> Any:
    """What `address_on_stack` stored. pointer[0] expects an array's layout, where bools differ."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item_type = context.get_value_type(pointer.dtype)
        item = builder.load(builder.bitcast(values[0], item_type.as_pointer()))
        return impl_ret_borrowed(context, builder, pointer.dtype, item)

    return pointer.dtype(pointer), emit


def _c_caller(returns: types.Type) -> Any:
    def call_c(typing: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            words = cgutils.unpack_tuple(builder, values[1], len(arguments))
            function_type = ir.FunctionType(context.get_value_type(returns), [_WORD] * len(words))
            return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), words)

        return returns(types.int64, types.Tuple([types.int64] * len(arguments))), emit

    return intrinsic(call_c)


call_c = _c_caller(types.int64)
call_c_for_float = _c_caller(types.float64)


@intrinsic
def word_at(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], _WORD.as_pointer()))

    return types.int64(types.int64), emit


@intrinsic
def floats_at(typing: Any, address: Any, length: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return array_at(context, builder, signature.return_type, values[0], [values[1]])

    return types.float64[::1](types.int64, types.int64), emit


@intrinsic
def leave_for_python(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.if_then(cgutils.true_bit):  # Numba goes on writing after the return
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), emit


def _word(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


@intrinsic
def atomic_read(typing: Any, words: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, values), "acquire", 8)

    return types.int64(words, types.int64), emit


def _atomic(operation: str) -> Any:
    def update(typing: Any, words: Any, index: Any, operand: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            word = _word(context, builder, signature, values)
            return builder.atomic_rmw(operation, word, values[2], "acq_rel")

        return types.int64(words, types.int64, types.int64), emit

    return intrinsic(update)


atomic_add = _atomic("add")
atomic_write = _atomic("xchg")
