"""Compiles and stores kernels by way of Numba's internals. No other module touches those.

Any Numba may break this. The internals are therefore looked up only inside functions, and whatever fails here
sends the loader to `portable`. docs/architecture.md says how much each shortcut saves.
"""

from __future__ import annotations  # as in a standalone file, so that both give a kernel the same name

import copy
from collections.abc import Callable
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from hybridrd_spec.engine.jit.instructions import builtin_instructions, instruction_for
from hybridrd_spec.engine.jit.language import short_range
from hybridrd_spec.engine.jit.linking import fingerprint, specialise
from hybridrd_spec.engine.jit.record import WORD_BYTES, ArrayMember, Record, RecordMember

# Numba's passes for features that no kernel uses, and one that the front end has run already.
_SKIPPED_PASSES = (
    "ir_processing",
    "with_lifting",
    "inline_closure_likes",
    "rewrite_semantic_constants",
    "dead_branch_prune",
    "find_literally",
    "inline_inlinables",
    "literal_unroll",
    "make_function_op_code_to_jit_function",
    "LiteralPropagation",
    "inline_overloads",
    "nopython_rewrites",
    "nopython_supported_feature_validation",
    "ir_legalization",
)


@cache
def _record_class() -> Any:
    class RecordWithPointers(types.Record):
        @property
        def dtype(self) -> np.dtype:
            return np.dtype((np.void, self.size))  # NumPy has no pointers

        def __repr__(self) -> str:
            return "record"  # Numba asks for this at every call that it types

    register_model(RecordWithPointers)(models.RecordModel)
    return RecordWithPointers


@cache
def _record_type(kind: type[Record]) -> Any:
    """An array is a bare pointer, which compiles faster and vectorises better than one of Numba's."""
    members = []
    for member in kind.layout:
        stored = _record_type(member.kind) if isinstance(member, RecordMember) else getattr(types, member.element)
        if isinstance(member, ArrayMember):
            stored = types.CPointer(stored)
        members.append((member.name, {"type": stored, "offset": WORD_BYTES * member.word}))
    return _record_class()(members, WORD_BYTES * kind.size_in_words, aligned=True)


def _fold_constants(code: Any, arguments: tuple[Any, ...]) -> None:
    """Put in the values of the model and the enums, and drop the branches that they rule out before any is typed."""
    nodes = numba.core.ir
    modules: dict[str, ModuleType] = {}
    for block in code.blocks.values():
        for statement in block.find_insts(nodes.Assign):
            value = statement.value
            if isinstance(value, nodes.Global) and isinstance(value.value, ModuleType):
                modules[statement.target.name] = value.value
            elif isinstance(value, nodes.Expr) and value.op == "getattr" and value.value.name in modules:
                statement.value = nodes.Global(value.attr, getattr(modules[value.value.name], value.attr), value.loc)
    for block in code.blocks.values():
        block.body = [
            line for line in block.body if not (isinstance(line, nodes.Assign) and line.target.name in modules)
        ]
    code._definitions = numba.core.ir_utils.build_definitions(code.blocks)
    numba.core.analysis.dead_branch_prune(code, arguments)


@cache
def _typing_context() -> Any:
    """Numba's, with a memory: it would try all signatures of an operator again at each use, and several times over."""
    shared = numba.core.registry.cpu_target.typing_context
    remembering = copy.copy(shared)
    resolve = cache(lambda function, arguments: shared.resolve_function_type(function, arguments, {}))
    remembering.resolve_function_type = lambda function, arguments, _keywords: resolve(function, tuple(arguments))
    return remembering


@cache
def _pipeline_class() -> Any:
    compiler = numba.core.compiler

    class Pipeline(compiler.CompilerBase):  # type: ignore[name-defined]
        def compile_extra(self, function: FunctionType) -> Any:
            self.state.typingctx = _typing_context()
            code = compiler.run_frontend(function)
            _fold_constants(code, self.state.args)
            return self.compile_ir(code)

        def define_pipelines(self) -> list[Any]:
            manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            manager.passes = [entry for entry in manager.passes if entry[0].name() not in _SKIPPED_PASSES]
            manager.finalize()
            return [manager]

    return Pipeline


def _keep_loops_short(module: ir.Module) -> ir.Module:
    """Tell LLVM, on each branch that leads back, neither to vectorise the loop nor to unroll one of unknown length."""
    hints = [["llvm.loop.vectorize.width", ir.IntType(32)(1)], ["llvm.loop.interleave.count", ir.IntType(32)(1)]]
    hints = [module.add_metadata(hint) for hint in (*hints, ["llvm.loop.unroll.runtime.disable"])]
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, *hints)
    for function in module.functions:
        passed = set()
        for block in function.blocks:
            passed.add(id(block))
            if any(id(target) in passed for target in block.terminator.operands):
                block.terminator.set_metadata("llvm.loop", loop)
    return module


def _translate(function: FunctionType, arguments: tuple[Any, ...], is_inline: bool) -> Any:
    """From Python to LLVM's language and no further: a kernel is optimised once, with all of its helpers."""
    # No fast-math: NaN and infinity must be seen, and sums must not depend on the processor.
    flags = numba.core.compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model, flags.nrt, flags.forceinline = "numpy", False, is_inline
    target = numba.core.registry.cpu_target
    library = target.target_context.codegen().create_library(function.__name__)
    library._optimize_functions = library._optimize_final_module = lambda *_: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    if any(value is short_range for value in function.__globals__.values()):
        add_module = library.add_ir_module
        library.add_ir_module = lambda module: add_module(_keep_loops_short(module))
    pipeline = _pipeline_class()(target.typing_context, target.target_context, library, arguments, None, flags, {})
    with numba.core.targetconfig.ConfigStack().enter(flags.copy()):
        return pipeline.compile_extra(function)


def _as_helper(function: FunctionType, is_inline: bool) -> Any:
    """Like numba.njit, for a function that only kernels call."""
    translated = cache(lambda arguments: _translate(function, arguments, is_inline))

    def define(_typing: Any, *arguments: Any) -> Any:
        arguments = tuple(map(types.unliteral, arguments))
        result = translated(arguments)

        def generate(context: Any, builder: Any, _signature: Any, packed: Any) -> Any:
            context.add_linking_libs([result.library])
            values = [builder.extract_value(packed[0], index) for index in range(len(arguments))]
            return context.call_internal(builder, result.fndesc, result.signature, values)

        return result.signature.return_type(types.StarArgTuple.from_types(arguments)), generate

    return intrinsic(define)


@cache
def _known_helpers() -> dict[str, Any]:
    """By fingerprint. Each is translated once in a process, whichever kernels and models use it."""
    return {}


def compile_quickly(entry: Callable[..., int], model: object, state: type, name: str) -> Any:
    """A kernel as a `numba.cfunc`. Its symbols hold `name`, so that they clash with none from another process."""
    helpers = _known_helpers()

    def prepare(original: Callable[..., Any], tag: str) -> FunctionType:
        function = specialise(original, model, convert)
        function.__globals__.update(builtin_instructions())
        function.__qualname__ = f"{original.__name__}_{tag}"
        return function

    @cache
    def convert(helper: FunctionType) -> Any:
        key = fingerprint(helper, model)
        if key not in helpers:
            function = prepare(helper, f"{key[:16]}_{name[:16]}")
            helpers[key] = instruction_for(helper) or _as_helper(function, "is_inline" in vars(helper))
        return helpers[key]

    function = prepare(entry, name)
    signature = types.int64(_record_type(state), *[types.int64] * (function.__code__.co_argcount - 1))
    return numba.cfunc(signature, error_model="numpy", _nrt=False, pipeline_class=_pipeline_class())(function)


def machine_code_of(compiled: Any) -> tuple[Any, str]:
    """What `link_machine_code` takes. Numba's own cache is keyed by a file's date, and takes a second to open."""
    with numba.core.compiler_lock.global_compiler_lock:
        return compiled._library.serialize_using_object_code(), compiled.native_name


def link_machine_code(code: Any, symbol: str) -> int:
    """The address of a stored kernel. The code lasts as long as the process."""
    with numba.core.compiler_lock.global_compiler_lock:
        library = numba.core.registry.cpu_target.target_context.codegen().unserialize_library(code)
        return library.get_pointer_to_function(symbol)
