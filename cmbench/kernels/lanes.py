"""Short vectors held in registers, for kernels whose loops are too short to be vectorised for them.

A `Lanes` value is 64 bytes: 8 doubles or 16 singles. LLVM splits it to suit the processor. It has
+, -, * and /, also with a plain number on the right. Arrays are addressed flat, with no checks.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

DOUBLES, SINGLES = 8, 16

_FAST = ("fast",)


def aligned(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray[Any]:
    """Return zeros that start a cache line and share none, so threads do not slow each other."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 256, np.uint8)
    start = -raw.ctypes.data % 128
    return np.asarray(raw[start : start + size].view(dtype).reshape(shape))


class Lanes(types.Type):  # type: ignore[misc]
    """Numba's type for one such vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 512 // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")

    @property
    def native(self) -> Any:
        """The type in LLVM."""
        entry = ir.DoubleType() if self.count == DOUBLES else ir.FloatType()
        return ir.VectorType(entry, self.count)


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.native)


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    number = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(kind.native(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


def _call(builder: Any, name: str, kind: Lanes, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    full_name = f"llvm.{name}.v{kind.count}f{kind.dtype.bitwidth}"
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, values, fastmath=_FAST)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    place = builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])
    return builder.bitcast(place, Lanes(signature.args[0].dtype).native.as_pointer())


def _load(_: Any, array: Any, start: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _address(context, builder, signature, values)
        return builder.load(place, align=1)

    return Lanes(array.dtype)(array, start), build


def _store(_: Any, array: Any, start: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        entries = _spread(context, builder, values[2], value, Lanes(array.dtype))
        builder.store(entries, _address(context, builder, signature, values), align=1)

    return types.void(array, start, value), build


def _filled(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], number, signature.return_type)

    return Lanes(number)(number), build


def _where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c, d = (
            _spread(context, builder, value, given, left)
            for value, given in zip(values, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered("<", a, b, flags=_FAST), c, d, flags=_FAST)

    return left(left, right, then, otherwise), build


def _bits_less(_: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        other = _spread(context, builder, values[1], right, left)
        flags = builder.fcmp_ordered("<", values[0], other, flags=_FAST)
        return builder.zext(builder.bitcast(flags, ir.IntType(left.count)), ir.IntType(64))

    return types.int64(left, right), build


def _first_bit(_: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


def _each(name: str) -> Any:
    def typed(_: Any, value: Any) -> Any:
        return value(value), lambda _, builder, __, values: _call(
            builder, name, value, value.native, *values
        )

    return intrinsic(typed)


def _across(name: str, *, from_zero: bool = False) -> Any:
    def typed(_: Any, value: Any) -> Any:
        entry = value.native.element
        start = [entry(0.0)] if from_zero else []
        return value.dtype(value), lambda _, builder, __, values: _call(
            builder, f"vector.reduce.{name}", value, entry, *start, *values
        )

    return intrinsic(typed)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        other = _spread(context, builder, values[1], *signature.args[::-1])
        return getattr(builder, instruction)(values[0], other, flags=_FAST)

    type_callable(operation)(lambda _: lambda a, b: a if isinstance(a, Lanes) else None)
    for right in (Lanes, types.Number):
        lower_builtin(operation, Lanes, right)(build)


def _at(_: Any, start: Any, row: Any, width: Any, column: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.add(builder.add(values[0], builder.mul(values[1], values[2])), values[3])

    return types.uint64(*[types.int64] * 4), build


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

load = intrinsic(_load)  # load(array, start)
store = intrinsic(_store)  # store(array, start, lanes or a number)
filled = intrinsic(_filled)  # filled(number), in the number's precision
where_less = intrinsic(_where_less)  # where_less(a, b, c, d) is c where a < b, and d elsewhere
bits_less = intrinsic(_bits_less)  # bits_less(a, b) has bit i set if a[i] < b[i]
first_bit = intrinsic(_first_bit)  # the place of the lowest bit that is set
absolute, root = _each("fabs"), _each("sqrt")
largest, least, total = _across("fmax"), _across("fmin"), _across("fadd", from_zero=True)
at = intrinsic(_at)  # at(start, row, width, column): a flat index that Numba need not wrap
