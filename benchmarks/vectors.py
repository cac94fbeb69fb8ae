"""Whether the mean-field sweeps are vector instructions, read from the kernels' optimised LLVM code."""

import re
from collections.abc import Callable, Iterator

from report import Row
from workloads import description

import hybridrd_spec
from hybridrd_spec.codegen import engine_model
from hybridrd_spec.engine.jit.quick import compile_quickly
from hybridrd_spec.engine.mean_field.integrator import integrate
from hybridrd_spec.engine.mean_field.slopes import add_reactions, find_slopes
from hybridrd_spec.engine.state import Run

ARITHMETIC = re.compile(r"= (fadd|fsub|fmul|fdiv) (?:\w+ )*<(?:vscale x )?(\d+) x double>")


def _optimised_code(entry: Callable[..., int]) -> str:
    model = description("colony")
    del model["expect"]
    # Its division marks the loop that holds all the reactions.
    model["reactions"].append({"equation": "N -> 0", "rate_law": "N / (1 + N)"})
    kernels = engine_model(hybridrd_spec.compile_model(model)).kernels
    return compile_quickly(entry, kernels, Run, "inspected").inspect_llvm()


def _vector_blocks(code: str) -> list[tuple[set[str], int]]:
    """The operations and the width of each basic block that does arithmetic on vectors of doubles."""
    blocks = filter(None, map(ARITHMETIC.findall, code.split("\n\n")))
    return [({operation for operation, _ in block}, max(int(width) for _, width in block)) for block in blocks]


def vectors() -> Iterator[Row]:
    slopes, reactions, stages = (
        _vector_blocks(_optimised_code(own)) for own in (find_slopes, add_reactions, integrate)
    )
    loops = {
        "transport": [width for used, width in slopes if "fmul" in used],
        "reactions": [width for used, width in reactions if {"fmul", "fdiv"} <= used],
        "Runge-Kutta stages": [width for used, width in stages if {"fmul", "fadd"} <= used],
    }
    for name, widths in loops.items():
        width = max(widths, default=1)
        faults = [] if widths else [f"the loop over {name} has no vector arithmetic"]
        yield Row(f"Doubles per instruction: {name}", str(width), target="≥ 2", met=width >= 2, faults=faults)
