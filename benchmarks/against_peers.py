"""`ssa` and `pde` against other simulators. A peer's set-up is not timed; ours is."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from answers import W1_EVENTS, W2_TOTAL, colony_mean_field, colony_start, final_totals, mean_agrees, near
from environment import Peers
from report import Row, figure, speed_up
from sparse import binding_agrees
from timing import Timed, Trial, interleaved, trial
from workloads import W1, W2, bundled, workload


def _peer_trial(ask: Callable[..., dict], name: str, t_end: float) -> Trial:
    def run(seed: int) -> Timed:
        answer = ask(workload=name, t_end=t_end, seed=seed)
        return answer["seconds"], answer["totals"]

    return run


def _w1_faults(name: str, totals: list, ensemble: np.ndarray) -> list[str]:
    """W1 has no closed form, so the peer and an ensemble of ours vouch for each other."""
    faults = []
    for species, theirs, ours in zip("NM", np.transpose(totals), ensemble.T, strict=True):
        spread = ours.std(ddof=1)
        faults += mean_agrees(f"{name}, W1, total of {species}", theirs, ours.mean(), spread / len(ours) ** 0.5, spread)
    return faults


def ssa(peers: Peers) -> Iterator[Row]:
    with peers.started("smoldyn") as smoldyn, peers.started("ecell4") as ecell4:
        for label, model, settings, repeats in (("W1", "predator_prey", W1, 5), ("W2", "colony", W2, 3)):
            theirs = [_peer_trial(ask, label, settings["t_end"]) for ask in (smoldyn, ecell4)]
            ours = trial(bundled(model), method="ssa", **settings)
            (seconds, results), *others = interleaved(ours, *theirs, repeats=repeats)
            if label == "W1":
                _, ensemble = trial(bundled(model), method="ssa", runs=48, **settings)(0)
                faults = near("ssa, W1, events", ensemble.events.mean(), W1_EVENTS, 0.03 * W1_EVENTS)
            else:
                faults = mean_agrees("ssa, W2, total", final_totals(results), *W2_TOTAL)
            for name, least, (other, totals) in zip(("Smoldyn", "E-Cell4"), (8, None), others, strict=True):
                if label == "W1":
                    disputed = _w1_faults(name, totals, ensemble.final_totals)
                else:
                    disputed = mean_agrees(f"{name}, W2, total", totals, *W2_TOTAL)
                yield speed_up(f"`ssa`, {label}", seconds, other, name, least, faults + disputed)


def ssa_sparse(peers: Peers) -> Iterator[Row]:
    with peers.started("smoldyn") as smoldyn:
        trials = trial(workload("binding"), method="ssa"), _peer_trial(smoldyn, "W4", 200)
        (seconds, results), (other, totals) = interleaved(*trials, repeats=3)
    faults = binding_agrees("ssa, W4", final_totals(results)[:, 2]) + binding_agrees(
        "Smoldyn, W4", np.array(totals)[:, 2]
    )
    yield speed_up("`ssa`, W4", seconds, other, "Smoldyn", 40, faults)


def pde(peers: Peers) -> Iterator[Row]:
    side, t_end = 512, 20
    ours = trial(bundled("colony"), method="pde", t_end=t_end, parameters={"side": side}, save="full")
    with peers.started("pypde") as ask, tempfile.TemporaryDirectory() as folder:
        start, end = str(Path(folder, "start.npy")), str(Path(folder, "end.npy"))
        np.save(start, colony_start(side))

        def theirs(_: int) -> Timed:
            return ask(start=start, end=end, t_end=t_end)["seconds"], np.load(end)

        (seconds, results), (other, fields) = interleaved(ours, theirs, repeats=5)
    exact = colony_mean_field(side, t_end)
    our_error, their_error = (np.abs(field - exact).max() / 100 for field in (results[0]["N"][0, -1], fields[0]))
    faults = near("pde, W3, largest error / Ω", our_error, 0, 1e-4)
    # Euler's front lags by about a box, which is a large error in one box but a modest one in the total.
    faults += near("py-pde, W3, total", fields[0].sum(), exact.sum(), 0.15 * exact.sum())
    yield speed_up("`pde`, W3", seconds, other, "py-pde", 2, faults)
    errors = f"{our_error:.1e}", f"{their_error:.1e} (py-pde)", f"{figure(their_error / our_error)}× accuracy"
    yield Row("`pde`, W3: largest error in a box / Ω", *errors, "> 1", our_error < their_error, faults)
