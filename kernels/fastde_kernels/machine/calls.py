"""Calls by address, so that the engine, each variant and each objective compile apart.

They use Numba's native convention: an exception in the callee reaches the caller, which a cfunc
does not offer, and entering costs nothing, unlike with a FunctionType argument. Nothing checks the
callee's types, so an address must come from `address_of` with the types that the call passes.
"""

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

_PAIR = types.UniTuple(types.int64, 2)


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
    """Call, and return a status, which is 0 if nothing was raised, and the exception's address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        status, _ = _emit_call(context, builder, signature, values, types.none)
        word = context.get_value_type(types.int64)
        code = builder.select(status.is_error, builder.sext(status.code, word), word(0))
        exception = builder.ptrtoint(status.excinfoptr, word)
        return context.make_tuple(builder, _PAIR, [code, exception])

    return _PAIR(types.int64, types.unliteral(arguments)), emit


@intrinsic
def rethrow(typing: Any, code: Any, exception: Any) -> Any:
    """Raise what `try_call` caught, perhaps on another thread. Does nothing for code 0."""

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
def reference_count(typing: Any, array: Any) -> Any:
    """Of an array that Numba allocated: the first word of its bookkeeping."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bookkeeping = context.make_array(array)(context, builder, values[0]).meminfo
        return builder.load(builder.bitcast(bookkeeping, cgutils.intp_t.as_pointer()))

    return types.intp(array), emit


@intrinsic
def value_at_address(typing: Any, pointer: Any) -> Any:
    """What `address_on_stack` stored. pointer[0] expects an array's layout, where bools differ."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item_type = context.get_value_type(pointer.dtype)
        return builder.load(builder.bitcast(values[0], item_type.as_pointer()))

    return pointer.dtype(pointer), emit
