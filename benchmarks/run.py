"""Measure hybridrd and its peers, check every result, and print a Markdown table.

Needs SciPy, which the extra `test` brings. The exit status is 1 if a result is wrong or a measurement fails;
a missed target only shows in the table.
"""

import argparse
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from environment import Peers
from report import HEADER, Row, machine

# Slow, or of interest to maintainers.
ON_REQUEST = ("noise-accuracy", "population", "scaling", "one-box", "idle", "reading", "vectors", "biomodels")


def groups(peers: Peers) -> dict[str, Callable[[], Iterator[Row]]]:
    # Idle BLAS threads spin, which would count as our CPU time. This must come before NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import against_exact
    import against_peers
    import against_release
    import against_roadrunner
    import break_even
    import ensembles
    import language
    import lattices
    import leap
    import movement
    import noise
    import sparse
    import stiff
    import vectors
    import waiting

    return {
        "dense": lambda: against_peers.ssa(peers),
        "binding": lambda: against_peers.ssa_sparse(peers),
        "sparse": sparse.sparse,
        "large": lattices.large_lattice,
        "pde": lambda: against_peers.pde(peers),
        "stiff": stiff.stiff,
        "release-stiff": against_release.release_stiff,
        "hybrid": against_exact.hybrid,
        "noise": noise.noise,
        "leap": leap.leap,
        "catalysts": break_even.catalysts,
        "break-even": break_even.break_even,
        "language": language.language,
        "movement": movement.movement,
        "memory": lattices.memory,
        "cores": ensembles.cores,
        "waiting": waiting.waiting,
        "release": against_release.release,
        "noise-accuracy": noise.noise_accuracy,
        "population": against_exact.population,
        "scaling": lattices.scaling,
        "one-box": ensembles.one_box,
        "idle": lattices.idle,
        "reading": waiting.reading,
        "vectors": vectors.vectors,
        "biomodels": lambda: against_roadrunner.biomodels(peers),
    }


def measure(name: str, group: Callable[[], Iterator[Row]]) -> Iterator[Row]:
    """A group that fails does not cost the others their results."""
    try:
        yield from group()
    except Exception as error:
        traceback.print_exc()
        yield Row(name, "failed", faults=[f"{name}: {error!r}"])


def main() -> int:
    peers = Peers(Path(__file__).resolve().parent.parent / ".venv-peers")
    known = groups(peers)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, metavar="DIR", help="the peers' environment (default: .venv-peers)")
    parser.add_argument(
        "--only",
        metavar="NAME,...",
        default=",".join(name for name in known if name not in ON_REQUEST),
        help=f"of: {', '.join(known)}",
    )
    arguments = parser.parse_args()
    chosen = [name.strip() for name in arguments.only.split(",")]
    if unknown := [name for name in chosen if name not in known]:
        parser.error(f"no group {unknown[0]!r}; the groups are {', '.join(known)}")
    peers.folder = (arguments.peers or peers.folder).absolute()

    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    started, faults = time.monotonic(), []
    print(HEADER)
    for name in chosen:
        for row in measure(name, known[name]):
            print(row)
            faults += row.faults
    print(f"\n{machine(peers.versions)} Measured in {time.monotonic() - started:.0f} s.")
    for fault in dict.fromkeys(faults):
        print(f"wrong: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
