"""Counting references without atomic instructions, for code whose lists and arrays stay within one thread.

Numba's own two functions are never inlined, and are called even for an array that counts no references.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from abm.jit.structs import WORD

_COUNTING = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])


def count_plainly(library: Any) -> None:
    """Define both before numba links in its own, which then give way."""
    module = library.create_ir_module("reference counts")
    for name, change in ("NRT_incref", 1), ("NRT_decref", -1):
        function = ir.Function(module, _COUNTING, name)
        function.attributes.add("alwaysinline")
        builder, (owner,) = ir.IRBuilder(function.append_basic_block()), function.args
        with builder.if_then(cgutils.is_not_null(builder, owner)):
            counter = builder.bitcast(owner, WORD.as_pointer())
            builder.store(count := builder.add(builder.load(counter), WORD(change)), counter)
            if change < 0:
                with builder.if_then(cgutils.is_null(builder, count)):
                    builder.call(ir.Function(module, _COUNTING, "NRT_MemInfo_call_dtor"), [owner])
        builder.ret_void()
    library.add_ir_module(module)
