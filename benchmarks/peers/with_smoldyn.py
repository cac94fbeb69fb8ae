"""W1, W2 and W4 in Smoldyn's lattice mode (the next-subvolume method)."""

import tempfile
import time
from pathlib import Path

from smoldyn import _smoldyn as smoldyn

# Lengths are in boxes, since Smoldyn wants a spacing that divides the domain exactly; W1's D / h² is then 25.
# N + N fires at k N(N - 1) / volume.
SYSTEMS = {
    "W1": ["dim 1", "species N M", "difc all 25"],
    "W2": ["dim 2", "species N", "difc all 1"],
    "W4": ["dim 3", "species A B C", "difc all 1"],
}
WALLS = {
    "W1": ["boundaries 0 0 101 r"],
    "W2": ["boundaries 0 0 64 r", "boundaries 1 0 64 r"],
    "W4": [f"boundaries {axis} 0 32 p" for axis in range(3)],
}
REACTIONS = {
    "W1": ["reaction birth N -> N + N 2", "reaction predation N + M -> M + M 0.1", "reaction death M -> 0 3"],
    "W2": ["reaction birth N -> N + N 1", "reaction competition N + N -> N 0.01"],
    "W4": ["reaction binding A + B -> C 0.5", "reaction parting C -> A + B 0.02"],
}
BOXES = {
    "W1": ["lengthscale 1", *(f"mol {start} {x + 0.5}" for x in range(101) for start in ("50 N", "5 M"))],
    "W2": ["lengthscale 1 1", *(f"mol 100 N {x + 0.5} {y + 0.5}" for x in range(30, 34) for y in range(30, 34))],
    "W4": ["lengthscale 1 1 1", "mol 2000 A u u u", "mol 2000 B u u u"],
}


def run(workload: str, t_end: float, seed: int) -> dict:
    lines = [*SYSTEMS[workload], *WALLS[workload], *REACTIONS[workload], f"random_seed {seed}"]
    # Nothing happens off the lattice, so one time step is exact, and the fastest.
    lines += ["time_start 0", f"time_stop {t_end}", f"time_step {t_end}"]
    lines += ["start_lattice boxes", "type nsv", *WALLS[workload], "species all", "reactions move all"]
    lines += [*BOXES[workload], "end_lattice", "output_data totals", "cmd A molcount totals", "end_file"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.txt")
        path.write_text("\n".join(lines) + "\n")
        simulation = smoldyn.Simulation(str(path), "q")
        simulation.updateSim()
        started = time.process_time()
        simulation.runSim()
        seconds = time.process_time() - started
        reached, *totals = simulation.getOutputData("totals", False)[-1]
    if abs(reached - t_end) > 1e-9:
        raise RuntimeError(f"Smoldyn stopped at t = {reached}, not {t_end}")
    return {"seconds": seconds, "totals": totals}
