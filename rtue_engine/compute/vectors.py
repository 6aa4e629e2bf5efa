"""Eight numbers as one value in kernels: a cache line, and a vector register where they are that wide.

Each number is in a *strand*, and belongs to one bush. Arithmetic works strand by strand, and a plain number
stands for eight of itself. A comparison gives a *mask*: an integer with a bit for each strand.
Nothing here may be reordered or fused, so narrower processors give the same bits.

This file teaches Numba the operations. vectors.pyi shows how kernels see them.
"""

import operator
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

STRANDS = 8
ALL_STRANDS = 2**STRANDS - 1

# Writes the instructions of an operation.
Emitter: TypeAlias = Callable[..., ir.Value | None]
Intrinsic: TypeAlias = tuple[Signature, Emitter]


class Vector(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


Number = TypeVar("Number", float, Vector)

_VECTOR_TYPE = Vector()
_VECTOR, _MASK = ir.VectorType(ir.DoubleType(), STRANDS), ir.VectorType(ir.IntType(1), STRANDS)
_INT, _BYTE = ir.IntType(32), ir.IntType(STRANDS)


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, _VECTOR)


def _pick(builder: ir.IRBuilder, vector: ir.Value, strands: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, len(strands))(list(strands)))


def _repeat(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    empty = ir.VectorType(value.type, STRANDS)(ir.Undefined)
    return _pick(builder, builder.insert_element(empty, value, _INT(0)), [0] * STRANDS)


def _as_vector(context: BaseContext, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> ir.Value:
    return (
        value if kind == _VECTOR_TYPE else _repeat(builder, context.cast(builder, value, kind, types.float64))
    )


def _as_mask(context: BaseContext, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> ir.Value:
    return builder.bitcast(context.cast(builder, value, kind, types.uint8), _MASK)


def _address(context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value) -> ir.Value:
    if kind.layout != "C":
        raise TypeError(f"strands lie side by side, unlike the elements of {kind}")
    vector = ir.VectorType(context.get_data_type(kind.dtype), STRANDS)
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, vector.as_pointer())


def _load(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    stored = builder.load(address, align=4)
    return stored if stored.type == _VECTOR else builder.fpext(stored, _VECTOR)


def _store(builder: ir.IRBuilder, address: ir.Value, vector: ir.Value) -> None:
    kind = address.type.pointee
    builder.store(vector if kind == _VECTOR else builder.fptrunc(vector, kind), address, align=4)


def _lowering(emit: Emitter) -> Emitter:
    """`emit` gets the builder, an address for each array, and a vector for each other argument."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value | None:
        operands = [
            (_address if isinstance(kind, types.Array) else _as_vector)(context, builder, kind, value)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *operands)

    return generate


def _like(result: types.Type, emit: Emitter, *kinds: types.Type) -> Intrinsic:
    """An operation that gives strands or a plain number, as `result` is."""
    if result == _VECTOR_TYPE:
        return _VECTOR_TYPE(*kinds), _lowering(emit)
    signature = types.float64(*[types.float64] * len(kinds))
    return signature, lambda _context, builder, _signature, values: emit(builder, *values)


def _define(function: Callable[..., object], result: types.Type, emit: Emitter) -> None:
    @type_callable(function)
    def typing(_context: object) -> Callable[..., types.Type | None]:
        return lambda a, b: result if _VECTOR_TYPE in (a, b) else None

    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *kinds)(_lowering(emit))


def _compare(sign: str) -> Emitter:
    return lambda builder, a, b: builder.bitcast(builder.fcmp_ordered(sign, a, b), _BYTE)


def _extreme(sign: str) -> Emitter:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _call(builder: ir.IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _sqrt(builder: ir.IRBuilder, square: ir.Value) -> ir.Value:
    return _call(builder, f"llvm.sqrt.v{STRANDS}f64" if square.type == _VECTOR else "llvm.sqrt.f64", square)


def _pow(builder: ir.IRBuilder, base: ir.Value, power: ir.Value) -> ir.Value:
    """The C library's. LLVM takes its own for cheap, and works it out even in a branch not taken."""
    if base.type != _VECTOR:
        return _call(builder, "pow", base, power)
    for strand in map(_INT, range(STRANDS)):
        one = _pow(builder, builder.extract_element(base, strand), builder.extract_element(power, strand))
        base = builder.insert_element(base, one, strand)
    return base


def _fold(combine: Emitter) -> Emitter:
    def emit(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value | None:
        while (half := vector.type.count // 2) > 0:
            halves = _pick(builder, vector, range(half)), _pick(builder, vector, range(half, 2 * half))
            vector = combine(builder, *halves)
        return builder.extract_element(vector, _INT(0))

    return _lowering(emit)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, _VECTOR_TYPE, getattr(ir.IRBuilder, _instruction))
for _function, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">")):
    _define(_function, types.uint8, _compare(_sign))


@intrinsic
def get(_typing: object, array: types.Type) -> Intrinsic:
    """The first eight elements of an array of floats."""
    return _VECTOR_TYPE(array), _lowering(_load)


@intrinsic
def put(_typing: object, array: types.Type, value: types.Type) -> Intrinsic:
    return types.void(array, value), _lowering(_store)


@intrinsic
def add(_typing: object, array: types.Type, value: types.Type) -> Intrinsic:
    def emit(builder: ir.IRBuilder, address: ir.Value, vector: ir.Value) -> ir.Value | None:
        _store(builder, address, builder.fadd(_load(builder, address), vector))

    return types.void(array, value), _lowering(emit)


@intrinsic
def put_where(_typing: object, mask: types.Type, array: types.Type, value: types.Type) -> Intrinsic:
    """For an array of integers."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value | None:
        address = _address(context, builder, array, values[1])
        repeated = _repeat(builder, context.cast(builder, values[2], value, array.dtype))
        chosen = _as_mask(context, builder, mask, values[0])
        builder.store(builder.select(chosen, repeated, builder.load(address, align=4)), address, align=4)

    return types.void(mask, array, value), generate


@intrinsic
def prefetch(_typing: object, array: types.Type) -> Intrinsic:
    """Fetch into the second-level cache, which can wait for more lines at once than the first."""

    def emit(builder: ir.IRBuilder, address: ir.Value) -> ir.Value | None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), _INT(0), _INT(2), _INT(1)])

    return types.void(array), _lowering(emit)


@intrinsic
def spread(_typing: object, value: types.Type) -> Intrinsic:
    return _VECTOR_TYPE(value), _lowering(lambda _builder, vector: vector)


@intrinsic
def where(_typing: object, mask: types.Type, yes: types.Type, no: types.Type) -> Intrinsic:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value | None:
        chosen = _as_mask(context, builder, mask, values[0])
        either = (_as_vector(context, builder, signature.args[side], values[side]) for side in (1, 2))
        return builder.select(chosen, *either)

    return _VECTOR_TYPE(mask, yes, no), generate


@intrinsic
def smaller(_typing: object, a: types.Type, b: types.Type) -> Intrinsic:
    return _like(a, _extreme("<"), a, b)


@intrinsic
def larger(_typing: object, a: types.Type, b: types.Type) -> Intrinsic:
    return _like(a, _extreme(">"), a, b)


@intrinsic
def root(_typing: object, value: types.Type) -> Intrinsic:
    return _like(value, _sqrt, value)


@intrinsic
def raised(_typing: object, base: types.Type, power: types.Type) -> Intrinsic:
    return _like(base, _pow, base, power)


@intrinsic
def total(_typing: object, value: types.Type) -> Intrinsic:
    return types.float64(value), _fold(ir.IRBuilder.fadd)


@intrinsic
def lowest(_typing: object, value: types.Type) -> Intrinsic:
    return types.float64(value), _fold(_extreme("<"))
