"""Whether the mean-field sweeps are vector instructions, read from the kernels' optimised LLVM code."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from report import Row
from workloads import description

import hybridrd_spec

KERNELS = ("slopes_kernel", "integrate_kernel")
ARITHMETIC = re.compile(r"= (fadd|fsub|fmul|fdiv) (?:\w+ )*<(?:vscale x )?(\d+) x double>")


def _optimised_code() -> dict[str, str]:
    model = description("colony")
    del model["expect"]
    # Transport never divides, so this reaction marks the loop that holds all the reactions.
    model["reactions"].append({"equation": "N -> 0", "rate_law": "N / (1 + N)"})
    module = hybridrd_spec.compile_model(model)
    module._load_kernels(KERNELS, 1)
    names = {kernel: module._kernel_name(module._kernel_source(kernel)) for kernel in KERNELS}
    return {kernel: sys.modules[name].kernel.inspect_llvm() for kernel, name in names.items()}


def _vector_blocks(code: str) -> list[tuple[set[str], int]]:
    """The operations and the width of each basic block that does arithmetic on vectors of doubles."""
    blocks = filter(None, map(ARITHMETIC.findall, code.split("\n\n")))
    return [({operation for operation, _ in block}, max(int(width) for _, width in block)) for block in blocks]


def vectors() -> Iterator[Row]:
    # Numba cannot show code that it loaded from a cache.
    with tempfile.TemporaryDirectory() as cache:
        printed = subprocess.check_output([sys.executable, __file__], env=os.environ | {"HYBRIDRD_CACHE": cache})
    slopes, stages = (_vector_blocks(json.loads(printed)[kernel]) for kernel in KERNELS)
    loops = {
        "transport": [width for used, width in slopes if "fmul" in used and "fdiv" not in used],
        "reactions": [width for used, width in slopes if {"fmul", "fdiv"} <= used],
        "Runge-Kutta stages": [width for used, width in stages if {"fmul", "fadd"} <= used],
    }
    for name, widths in loops.items():
        width = max(widths, default=1)
        faults = [] if widths else [f"the loop over {name} has no vector arithmetic"]
        yield Row(f"Doubles per instruction: {name}", str(width), target="≥ 2", met=width >= 2, faults=faults)


if __name__ == "__main__":
    print(json.dumps(_optimised_code()))
