"""Comparing a text with a literal, as a rule does to read a choice among its parameters."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from abm.compiler.handles import Code
from abm.jit.structs import WORD

_LETTER_WIDTHS = (1, 2, 4)  # Bytes. Numba keeps a text in any of these.
_LONGEST = 64


def is_short_literal(kind: Any) -> bool:
    return isinstance(kind, types.StringLiteral) and 0 < len(kind.literal_value) <= _LONGEST


def equals_literal(code: Code, value: Any, literal: str) -> Any:
    """One wide comparison, where numba would call a function that goes through the letters."""
    builder = code.builder
    text = cgutils.create_struct_proxy(types.unicode_type)(code.context, builder, value=value)
    is_equal = cgutils.alloca_once(builder, ir.IntType(1))
    builder.store(cgutils.false_bit, is_equal)
    is_as_long = builder.icmp_signed("==", text.length, WORD(len(literal)))
    for width in _LETTER_WIDTHS:
        if max(map(ord, literal)) >= 256**width:
            continue
        wanted = ir.Constant(ir.VectorType(ir.IntType(8 * width), len(literal)), list(map(ord, literal)))
        with builder.if_then(builder.and_(is_as_long, builder.icmp_signed("==", text.kind, text.kind.type(width)))):
            letters = builder.load(builder.bitcast(text.data, wanted.type.as_pointer()), align=1)
            differences = builder.bitcast(builder.icmp_unsigned("!=", letters, wanted), ir.IntType(len(literal)))
            builder.store(cgutils.is_null(builder, differences), is_equal)
    return builder.load(is_equal)
