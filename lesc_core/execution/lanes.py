"""Short vectors for kernels: a few numbers that stay in registers and are worked on as one.

Numba vectorises plain loops only through memory, and ends each with a scalar tail, which is most
of a row of ten cells. Lanes are LLVM's own vectors, so they run on any processor. Arithmetic and
comparisons work lane by lane; a plain number stands for itself in every lane, in the lanes' type.

Nothing here checks bounds, and the last axis of an array must be contiguous.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

CACHE_LINE = 64
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        item = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(item, lanes.count))


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that a vector of that size need not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % CACHE_LINE :][:size].view(dtype).reshape(shape)


def padded(table: np.ndarray, multiple: int, dtype: type) -> np.ndarray:
    """An aligned copy, with zeros up to a `multiple` of columns."""
    copy = aligned_zeros((len(table), -(-table.shape[1] // multiple) * multiple), dtype)
    copy[:, : table.shape[1]] = table
    return copy


def _operation(typing: Callable[..., Any]) -> Any:
    """`typing` gives the result's type, and a function of (context, builder, *values) for it."""

    def typed(typing_context: Any, arguments: Any) -> Any:
        result, build = typing(*arguments)
        signature = result(types.StarArgTuple.from_types(arguments))
        return signature, lambda context, builder, _, values: build(
            context, builder, *cgutils.unpack_tuple(builder, values[0], len(arguments))
        )

    def gathered(typing_context: Any, *arguments: Any) -> Any:
        return typed(typing_context, arguments)

    gathered.__name__, gathered.__doc__ = typing.__name__, typing.__doc__
    return intrinsic(prefer_literal=True)(gathered)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index_kind: Any, index: Any) -> Any:
    if kind.layout == "F":
        raise TypeError("Lanes lie along the last axis, which must be contiguous.")
    if hasattr(index_kind, "types"):
        parts = list(zip(cgutils.unpack_tuple(builder, index), index_kind.types, strict=True))
    else:
        parts = [(index, index_kind)]
    indices = [context.cast(builder, part, own, types.intp) for part, own in parts]
    table = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, table, indices)


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    one = builder.insert_element(empty, context.cast(builder, value, kind, lanes.dtype), _INDEX(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(_INDEX, lanes.count), None))


def _call(builder: Any, name: str, *values: Any) -> Any:
    vector = values[0].type
    kind = ir.FunctionType(vector, [vector] * len(values))
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@_operation
def load(array: Any, index: Any, count: Any) -> Any:
    """The `count` items from an index on. The count must be a constant."""
    lanes = Lanes(array.dtype, count.literal_value)

    def build(context: Any, builder: Any, table: Any, at: Any, _: Any) -> Any:
        first = _pointer(context, builder, array, table, index, at)
        vector = context.get_value_type(lanes)
        return builder.load(builder.bitcast(first, vector.as_pointer()), align=1)

    return lanes, build


@_operation
def load_over(array: Any, index: Any, count: Any) -> Any:
    """As `load`, but it may overshoot: into the next rows, and into zeros after the last."""
    if array.layout != "C":
        raise TypeError("Only a contiguous array has a known end.")
    lanes = Lanes(array.dtype, count.literal_value)

    def build(context: Any, builder: Any, table: Any, at: Any, _: Any) -> Any:
        first, vector = (
            _pointer(context, builder, array, table, index, at),
            context.get_value_type(lanes),
        )
        whole = context.make_array(array)(context, builder, table)
        end = builder.gep(whole.data, [whole.nitems])
        left = builder.sub(builder.ptrtoint(end, _WORD), builder.ptrtoint(first, _WORD))
        is_short = builder.icmp_signed("<", left, _WORD(context.get_abi_sizeof(vector)))
        spare = cgutils.alloca_once(builder, vector)
        with builder.if_then(is_short, likely=False):
            builder.store(ir.Constant(vector, None), spare)
            cgutils.raw_memcpy(builder, spare, first, left, 1)
        source = builder.select(is_short, spare, builder.bitcast(first, spare.type))
        return builder.load(source, align=1)

    return lanes, build


@_operation
def store(array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes of the array's own type from an index on."""
    if array.dtype != lanes.dtype:
        raise TypeError(f"An array of {array.dtype} cannot hold {lanes}.")

    def build(context: Any, builder: Any, table: Any, at: Any, value: Any) -> Any:
        first = _pointer(context, builder, array, table, index, at)
        builder.store(value, builder.bitcast(first, value.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none, build


@_operation
def prefetch(array: Any, index: Any) -> Any:
    """Start to bring an item's cache line near, for writing."""

    def build(context: Any, builder: Any, table: Any, at: Any) -> Any:
        place = builder.bitcast(
            _pointer(context, builder, array, table, index, at), cgutils.voidptr_t
        )
        kind = ir.FunctionType(ir.VoidType(), [place.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, _INDEX(1), _INDEX(2), _INDEX(1)])
        return context.get_dummy_value()

    return types.none, build


@_operation
def spread(number: Any, count: Any) -> Any:
    """The number in each of `count` lanes."""
    lanes = Lanes(types.unliteral(number), count.literal_value)
    return lanes, lambda context, builder, value, _: _spread(context, builder, value, number, lanes)


@_operation
def convert(lanes: Any, dtype: Any) -> Any:
    """Whole numbers as other ones or as floats, or floats in another precision."""
    old, new = lanes.dtype, dtype.instance_type
    wider = new.bitwidth > old.bitwidth
    if isinstance(old, types.Float):
        name = "fpext" if wider else "fptrunc"
    elif isinstance(new, types.Float):
        name = "sitofp" if old.signed else "uitofp"
    else:
        name = ("sext" if old.signed else "zext") if wider else "trunc"
    result = Lanes(new, lanes.count)

    def build(context: Any, builder: Any, value: Any, _: Any) -> Any:
        vector = context.get_value_type(result)
        return value if vector == value.type else getattr(builder, name)(value, vector)

    return result, build


@_operation
def where(mask: Any, chosen: Any, other: Any) -> Any:
    """As in NumPy; one of the two may be a plain number."""
    lanes = chosen if isinstance(chosen, Lanes) else other

    def build(context: Any, builder: Any, holds: Any, first: Any, second: Any) -> Any:
        first = _spread(context, builder, first, chosen, lanes)
        return builder.select(holds, first, _spread(context, builder, second, other, lanes))

    return lanes, build


@_operation
def multiply_add(lanes: Any, factor: Any, term: Any) -> Any:
    """lanes · factor + term, in one instruction where the processor has it."""

    def build(context: Any, builder: Any, first: Any, second: Any, third: Any) -> Any:
        second = _spread(context, builder, second, factor, lanes)
        third = _spread(context, builder, third, term, lanes)
        return _call(builder, "fmuladd", first, second, third)

    return lanes, build


def _folded(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    while (half := value.type.count // 2) > 0:
        picks = [ir.VectorType(_INDEX, half)(list(range(n, n + half))) for n in (0, half)]
        value = combine(*(builder.shuffle_vector(value, value, pick) for pick in picks))
    return builder.extract_element(value, _INDEX(0))


@_operation
def total(lanes: Any) -> Any:
    """The sum of a power of two of lanes, half added to half."""
    add = "fadd" if isinstance(lanes.dtype, types.Float) else "add"
    return lanes.dtype, lambda context, builder, value: _folded(
        builder, value, getattr(builder, add)
    )


@_operation
def largest(lanes: Any) -> Any:
    """The greatest of a power of two of floats or signed whole numbers."""
    name = "maxnum" if isinstance(lanes.dtype, types.Float) else "smax"
    return lanes.dtype, lambda context, builder, value: _folded(
        builder, value, partial(_call, builder, name)
    )


@_operation
def as_bits(mask: Any) -> Any:
    """A word whose bit k is lane k."""
    return types.uint64, lambda context, builder, value: builder.zext(
        builder.bitcast(value, ir.IntType(mask.count)), _WORD
    )


@_operation
def as_mask(word: Any, count: Any) -> Any:
    """The lowest `count` bits of a word as lanes."""
    mask = Lanes(types.boolean, count.literal_value)
    return mask, lambda context, builder, value, _: builder.bitcast(
        builder.trunc(value, ir.IntType(mask.count)), context.get_value_type(mask)
    )


@_operation
def popcount(words: Any) -> Any:
    """The number of ones in a word, or in each lane."""
    if isinstance(words, Lanes):
        return words, lambda context, builder, value: _call(builder, "ctpop", value)
    return types.int64, lambda context, builder, value: builder.ctpop(value)


@_operation
def lowest_bit(word: Any) -> Any:
    """The place of a word's first one; 64 if it has none."""
    return types.int64, lambda context, builder, value: builder.cttz(value, cgutils.false_bit)


@_operation
def highest_bit(word: Any) -> Any:
    """The place of a word's last one; −1 if it has none."""
    return types.int64, lambda context, builder, value: builder.sub(
        _WORD(63), builder.ctlz(value, cgutils.false_bit)
    )


@_operation
def first_bits(count: Any) -> Any:
    """A word whose lowest `count` bits are ones; all of them from 64 on."""

    def build(context: Any, builder: Any, value: Any) -> Any:
        value = context.cast(builder, value, count, types.int64)
        some = builder.not_(builder.shl(_WORD(-1), value))
        return builder.select(builder.icmp_signed("<", value, _WORD(64)), some, _WORD(-1))

    return types.uint64, build


def _define(name: str, for_floats: str, for_integers: str) -> None:
    """Let an operator take lanes on its left. The two others are LLVM's instructions or a sign."""
    compares = not for_integers.isidentifier()

    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, Lanes) and (right == left or isinstance(right, types.Number)):
            return Lanes(types.boolean, left.count) if compares else left
        return None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, kind = signature.args
        pair = values[0], _spread(context, builder, values[1], kind, lanes)
        is_float = isinstance(lanes.dtype, types.Float)
        if not compares:
            return getattr(builder, for_floats if is_float else for_integers)(*pair)
        if is_float:
            return builder.fcmp_ordered(for_floats, *pair)
        compare = builder.icmp_signed if lanes.dtype.signed else builder.icmp_unsigned
        return compare(for_integers, *pair)

    for spelling in [name] if compares else [name, f"i{name.rstrip('_')}"]:
        type_callable(getattr(operator, spelling))(lambda context: typer)
        for right in (Lanes, types.Number):
            lower_builtin(getattr(operator, spelling), Lanes, right)(build)


for _name in ("add", "sub", "mul"):
    _define(_name, f"f{_name}", _name)
for _name in ("and_", "or_", "xor"):
    _define(_name, "", _name)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(_name, _sign, _sign)
_define("truediv", "fdiv", "sdiv")
