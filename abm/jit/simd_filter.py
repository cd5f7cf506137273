"""The inner steps of the neighbour search, which treat eight entries of a bin at once and without a branch.

They are two, so that no test waits for the place of an earlier result, as it would on many cloud machines.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.jit.structs import WORD, load, read_field, store

WIDTH = 8

_HALF = ir.IntType(32)
_REALS, _HALVES, _WORDS = (ir.VectorType(item, WIDTH) for item in (ir.DoubleType(), _HALF, WORD))
_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_SET_BITS = bytes(lane for mask in range(2**WIDTH) for lane in sorted(range(WIDTH), key=lambda k: not mask >> k & 1))


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


def _repeated(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
    return builder.shuffle_vector(builder.insert_element(empty, scalar, _HALF(0)), empty, _HALVES(None))


@intrinsic  # type: ignore[untyped-decorator]
def within(typing: Any, bins: Any, first: Any, ball: Any, periods: Any, wraps: Any, has_depth: Any) -> Any:
    """A bit for each of eight entries that lies in the ball, which is x, y, z and the squared radius."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x, y, z, squared), sides = (
            [_repeated(builder, v) for v in cgutils.unpack_tuple(builder, t)] for t in values[2:4]
        )

        def squared_gap(name: str, centre: Any, period: Any) -> Any:
            start = builder.gep(read_field(context, builder, bins, values[0], name), [values[1]])
            gap = builder.fsub(load(builder, start, 0, _REALS, f"{name}[]"), centre)
            direct = _call(builder, f"llvm.fabs.v{WIDTH}f64", gap)
            round_about = builder.fsub(period, direct)
            shorter = builder.select(builder.fcmp_ordered("<", direct, round_about), direct, round_about)
            gap = builder.select(values[4], shorter, gap)
            return builder.fmul(gap, gap)

        apart = cgutils.alloca_once(builder, _REALS)
        builder.store(builder.fadd(squared_gap("xs", x, sides[0]), squared_gap("ys", y, sides[1])), apart)
        with builder.if_then(values[5]):
            builder.store(builder.fadd(builder.load(apart), squared_gap("zs", z, sides[2])), apart)
        hits = builder.fcmp_ordered("<=", builder.load(apart), squared)
        return builder.zext(builder.bitcast(hits, ir.IntType(WIDTH)), WORD)

    reals = types.UniTuple(types.float64, 4), types.UniTuple(types.float64, 3)
    return types.int64(bins, types.int64, *reals, types.boolean, types.boolean), emit


@intrinsic  # type: ignore[untyped-decorator]
def list_bits(typing: Any, words: Any, at: Any, first: Any, mask: Any, shift: Any) -> Any:
    """Of eight numbers from `first` on, 2**`shift` apart, write and count those in `mask`. It spoils eight words."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = context.insert_const_bytes(builder.module, _SET_BITS, "abm_set_bits")
        lanes = builder.zext(load(builder, table, values[3], _BYTES, "set bits"), _WORDS)
        lanes = builder.shl(lanes, _repeated(builder, values[4]))
        store(
            builder,
            builder.gep(values[0], [values[1]]),
            0,
            builder.add(lanes, _repeated(builder, values[2])),
            words.tag,
        )
        return _call(builder, "llvm.ctpop.i64", values[3])

    return types.int64(words, *[types.int64] * 4), emit


@intrinsic  # type: ignore[untyped-decorator]
def rarely(typing: Any, condition: Any) -> Any:
    """The condition, with the hint that it is seldom true."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(hint, [values[0], cgutils.false_bit])

    return types.boolean(types.boolean), emit
