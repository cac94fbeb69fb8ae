"""Specialises a kernel for one model, by giving it and its helpers other globals.

All of this reads code objects and no source, so it works wherever Python can import from.
"""

from __future__ import annotations  # as in a standalone file, so that both give a kernel the same name

import dis
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from enum import EnumType, IntEnum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from hybridrd_spec.engine.jit.language import Unbound

Convert = Callable[[FunctionType], Any]  # gives what a caller gets in place of a helper

_LIBRARIES = ("llvmlite", "numba", "numpy")


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


@cache
def _globals_read(code: CodeType) -> dict[str, set[str]]:
    """The globals that some code reads, each with the attributes that it takes from it."""
    names: dict[str, set[str]] = {}
    for part in _nested_code(code):
        latest = None
        for step in dis.get_instructions(part):
            if step.opname == "LOAD_GLOBAL":
                latest = names.setdefault(step.argval, set())
            elif step.opname != "EXTENDED_ARG":
                if latest is not None and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                    latest.add(step.argval)
                latest = None
    return names


def _references(function: FunctionType, model: object) -> Iterator[tuple[str, str, Any]]:
    """What a function reads from outside, as (global, attribute, value). Only the model and enums have attributes."""
    for name, attributes in _globals_read(function.__code__).items():
        if name not in function.__globals__:
            continue  # a built-in
        value = function.__globals__[name]
        if isinstance(value, Unbound | EnumType):
            owner = model if isinstance(value, Unbound) else value
            yield from ((name, attribute, getattr(owner, attribute)) for attribute in sorted(attributes))
        else:
            yield name, "", value


def _own_function(value: Any) -> FunctionType | None:
    """The function behind a value, unless it is a library's."""
    function = inspect.unwrap(value) if callable(value) else None
    if not isinstance(function, FunctionType):
        return None
    package = function.__module__.partition(".")[0]
    return None if package in _LIBRARIES or package in sys.stdlib_module_names else function


def reachable(function: Callable[..., Any], model: object) -> list[FunctionType]:
    """A function and all that it may call."""
    found = [inspect.unwrap(function)]
    for caller in found:
        for _, _, value in _references(caller, model):
            if (callee := _own_function(value)) and callee not in found:
                found.append(callee)
    return found


def fingerprint(function: Callable[..., Any], model: object) -> str:
    """A hash of all the code and the constants that a function reaches, so that models can share what is the same."""
    functions = reachable(function, model)

    def described(value: Any) -> str:
        if callee := _own_function(value):
            return f"function {functions.index(callee)}"
        if isinstance(value, CodeType):
            return "code"
        if isinstance(value, frozenset):
            return repr(sorted(value))
        # The repr of a library's function may hold its address.
        return getattr(value, "__name__", "") if callable(value) or isinstance(value, ModuleType) else repr(value)

    digest = hashlib.sha256()
    for caller in functions:
        values = [described(value) for _, _, value in _references(caller, model)]
        digest.update(repr((values, vars(caller))).encode())
        for code in _nested_code(caller.__code__):
            constants = [described(constant) for constant in code.co_consts]
            digest.update(repr((code.co_code, code.co_argcount, code.co_names, constants)).encode())
    return digest.hexdigest()


def specialise(function: Callable[..., Any], model: object, convert: Convert) -> FunctionType:
    """A copy of a function that reads this model, and calls what `convert` makes of its helpers.

    The model and each enum become a module of plain values, since Numba takes a module's attributes for constants.
    """
    assert isinstance(function, FunctionType)
    namespace: dict[str, Any] = {}
    for name, attribute, value in _references(function, model):
        if isinstance(value, FunctionType):
            value = convert(value)
        if attribute:
            holder = namespace.setdefault(name, ModuleType(name))
            setattr(holder, attribute, int(value) if isinstance(value, IntEnum) else value)
        else:
            namespace[name] = value
    return FunctionType(function.__code__, namespace, function.__name__)


def uncompiled(function: Callable[..., Any], model: object) -> Callable[..., Any]:
    """A kernel or a helper for one model, as Python that a debugger can step through."""

    @cache
    def convert(helper: Callable[..., Any]) -> FunctionType:
        return specialise(helper, model, convert)

    return convert(function)
