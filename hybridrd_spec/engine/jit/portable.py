"""Compiles kernels with Numba's documented interface alone. It is slower, and its results are not stored.

Arrays are Numba's own here, so NUMBA_BOUNDSCHECK=1 checks every index.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_setattr, models, overload_attribute, register_model

from hybridrd_spec.engine.jit.instructions import call_instruction
from hybridrd_spec.engine.jit.language import call
from hybridrd_spec.engine.jit.linking import fingerprint, specialise
from hybridrd_spec.engine.jit.record import ArrayMember, Member, Record, RecordMember

_PORTABLE_HELPERS: dict[str, Any] = {}  # by fingerprint


def _word_pointer(builder: Any, record: Any, word: int, pointer_type: Any) -> Any:
    words = builder.bitcast(record, ir.IntType(64).as_pointer())
    return builder.bitcast(builder.gep(words, [ir.IntType(64)(word)]), pointer_type)


def _word_reader(word: int, result: Any, *, by_address: bool = False) -> Any:
    """An intrinsic that gives one word of a record, or its address, as the type `result`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(result)
        if by_address:
            return _word_pointer(builder, arguments[0], word, kind)
        return builder.load(_word_pointer(builder, arguments[0], word, kind.as_pointer()))

    return intrinsic(lambda _typing, record: (result(record), generate))


def _define_member(owner: type, member: Member) -> None:
    element = getattr(types, member.element)
    if isinstance(member, ArrayMember):
        address, length = _word_reader(member.word, types.voidptr), _word_reader(member.word + 1, types.int64)
        dtype = getattr(np, member.element)
        overload_attribute(owner, member.name)(lambda run: lambda run: numba.carray(address(run), length(run), dtype))
        return
    if isinstance(member, RecordMember):
        read = _word_reader(member.word, _reference_type(member.kind), by_address=True)
    else:
        read = _word_reader(member.word, element)

        @lower_setattr(owner, member.name)
        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            value = context.cast(builder, arguments[1], signature.args[1], element)
            builder.store(value, _word_pointer(builder, arguments[0], member.word, value.type.as_pointer()))

    overload_attribute(owner, member.name)(lambda run: lambda run: read(run))


@cache
def _reference_type(kind: type[Record]) -> Any:
    """The type of a pointer to a record."""
    owner = type(f"{kind.__name__}Reference", (types.Type,), {})
    register_model(owner)(models.OpaqueModel)
    for member in kind.layout:
        _define_member(owner, member)
    return owner(f"{kind.__name__}_{id(kind)}")


def compile_portably(entry: Callable[..., int], model: object, state: type) -> Any:
    """A kernel as a `numba.cfunc`."""

    @cache
    def convert(helper: FunctionType) -> Any:
        if helper is call:
            return intrinsic(call_instruction)
        key = fingerprint(helper, model)
        if key not in _PORTABLE_HELPERS:
            _PORTABLE_HELPERS[key] = numba.njit(error_model="numpy")(specialise(helper, model, convert))
        return _PORTABLE_HELPERS[key]

    function = specialise(entry, model, convert)
    signature = types.int64(_reference_type(state), *[types.int64] * (function.__code__.co_argcount - 1))
    return numba.cfunc(signature, error_model="numpy")(function)
