"""The functions of `language` as LLVM instructions, for arrays that are bare pointers."""

from __future__ import annotations  # as in a standalone file, so that both give a kernel the same name

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hybridrd_spec.engine.jit.language import (
    atomic_add,
    atomic_read,
    atomic_swap,
    bit_count,
    bits_of,
    call,
    float_of,
    lowest_bit,
    pick,
    prefetch,
    select,
    sixteen_at_least,
    view,
)
from hybridrd_spec.engine.jit.record import WORD_BYTES

_Instruction = tuple[Any, Callable[..., Any]]


def _instruction(signature: Any, build: Callable[..., Any]) -> _Instruction:
    """What an intrinsic returns: its signature, and `build(builder, *arguments)` as its code."""
    return signature, lambda _context, builder, _signature, arguments: build(builder, *arguments)


def _view_instruction(_typing: Any, values: Any, offset: Any) -> _Instruction:
    return _instruction(values(values, types.int64), lambda builder, values, offset: builder.gep(values, [offset]))


def call_instruction(_typing: Any, kernel: Any, arguments: Any) -> _Instruction:
    def build(builder: Any, address: Any, packed: Any) -> Any:
        values = [builder.extract_value(packed, index) for index in range(len(arguments))]
        kind = ir.FunctionType(address.type, [value.type for value in values])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), values)

    return _instruction(types.int64(types.int64, arguments), build)


def _select_instruction(_typing: Any, condition: Any, chosen: Any, otherwise: Any) -> _Instruction:
    signature = types.float64(types.boolean, types.float64, types.float64)
    return _instruction(signature, lambda builder, *arguments: builder.select(*arguments))


def _bits_of_instruction(_typing: Any, value: Any) -> _Instruction:
    return _instruction(types.int64(types.float64), lambda builder, value: builder.bitcast(value, ir.IntType(64)))


def _float_of_instruction(_typing: Any, bits: Any) -> _Instruction:
    return _instruction(types.float64(types.int64), lambda builder, bits: builder.bitcast(bits, ir.DoubleType()))


def _bit_count_instruction(_typing: Any, word: Any) -> _Instruction:
    return _instruction(types.int64(types.uint64), lambda builder, word: builder.ctpop(word))


def _lowest_bit_instruction(_typing: Any, word: Any) -> _Instruction:
    return _instruction(types.int64(types.uint64), lambda builder, word: builder.cttz(word, ir.IntType(1)(0)))


def _sixteen_at_least_instruction(_typing: Any, values: Any, level: Any) -> _Instruction:
    def build(builder: Any, values: Any, level: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), 16)
        levels = vector(None)
        for lane in range(vector.count):
            levels = builder.insert_element(levels, level, ir.IntType(32)(lane))
        loaded = builder.load(builder.bitcast(values, vector.as_pointer()), align=WORD_BYTES)
        packed = builder.bitcast(builder.fcmp_ordered(">=", loaded, levels), ir.IntType(vector.count))
        return builder.zext(packed, ir.IntType(64))

    return _instruction(types.uint64(values, types.float64), build)


def _pick_instruction(_typing: Any, bits: Any, size: Any) -> _Instruction:
    def build(builder: Any, bits: Any, size: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(bits, wide), builder.zext(size, wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return _instruction(types.int64(types.uint64, types.int64), build)


def _prefetch_instruction(_typing: Any, values: Any) -> _Instruction:
    def build(builder: Any, values: Any) -> Any:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        # The second cache can wait for far more lines at once than the first.
        for_reading, second_cache, data_cache = number(0), number(2), number(1)
        builder.call(function, [builder.bitcast(values, pointer), for_reading, second_cache, data_cache])
        return number(0)

    return _instruction(types.int32(values), build)


def _atomic_read_instruction(_typing: Any, place: Any) -> _Instruction:
    return _instruction(types.int64(place), lambda builder, place: builder.load_atomic(place, "acquire", WORD_BYTES))


def _atomic_instruction(operation: str) -> Callable[..., _Instruction]:
    def define(_typing: Any, place: Any, value: Any) -> _Instruction:
        signature = types.int64(place, types.int64)
        return _instruction(signature, lambda builder, *arguments: builder.atomic_rmw(operation, *arguments, "seq_cst"))

    return define


def _extreme_instruction(comparison: str) -> Callable[..., _Instruction]:
    """As in Python, the first value wins a tie, and also if either is NaN."""

    def define(_typing: Any, first: Any, second: Any) -> _Instruction:
        is_float = types.float64 in (first, second)
        kind = types.float64 if is_float else types.int64

        def build(builder: Any, first: Any, second: Any) -> Any:
            compare = builder.fcmp_ordered if is_float else builder.icmp_signed
            return builder.select(compare(comparison, second, first), second, first)

        return _instruction(kind(kind, kind), build)

    return define


def _int_instruction(_typing: Any, value: Any) -> _Instruction:
    return _instruction(types.int64(types.int64), lambda _builder, value: value)


@cache
def builtin_instructions() -> dict[str, Any]:
    """Numba would compile a function of its own for each of these, with each type that it is used on."""
    definitions = {"min": _extreme_instruction("<"), "max": _extreme_instruction(">"), "int": _int_instruction}
    return {name: intrinsic(definition) for name, definition in definitions.items()}


def instruction_for(function: Callable[..., Any]) -> Any:
    """The intrinsic that stands for a function of `language`, or None."""
    definitions: dict[Callable[..., Any], Callable[..., _Instruction]] = {
        view: _view_instruction,
        call: call_instruction,
        select: _select_instruction,
        bits_of: _bits_of_instruction,
        float_of: _float_of_instruction,
        bit_count: _bit_count_instruction,
        lowest_bit: _lowest_bit_instruction,
        sixteen_at_least: _sixteen_at_least_instruction,
        pick: _pick_instruction,
        prefetch: _prefetch_instruction,
        atomic_read: _atomic_read_instruction,
        atomic_swap: _atomic_instruction("xchg"),
        atomic_add: _atomic_instruction("add"),
    }
    return intrinsic(definitions[function]) if function in definitions else None
