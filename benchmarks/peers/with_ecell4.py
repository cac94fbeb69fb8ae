"""W1 and W2 in E-Cell4's mesoscopic simulator.

Its lattice is always periodic and has three axes. Neither workload can tell: W1 starts uniform, and W2 is symmetric
and does not fill its square. An unused axis is one very long box, so that no time goes into hops along it.
"""

import time

from ecell4_base import core, meso

LONG = 1e4


def run(workload: str, t_end: float, seed: int) -> dict:
    # Radius and D go to the model alone: a reaction copies its species, with any attributes, when it fires.
    prey, predator = core.Species("N"), core.Species("M")
    # Second-order rates are per volume, and N + N fires at k N(N - 1) / volume.
    if workload == "W1":
        species, lengths, shape, volume = [prey, predator], (20.2, LONG, LONG), (101, 1, 1), 0.2 * LONG**2
        rules = [([prey], [prey, prey], 2), ([prey, predator], [predator] * 2, 0.1 * volume), ([predator], [], 3)]
        start = [(kind, count, (x, 0, 0)) for x in range(101) for kind, count in ((prey, 50), (predator, 5))]
    else:
        species, lengths, shape, volume = [prey], (64, 64, LONG), (64, 64, 1), LONG
        rules = [([prey], [prey, prey], 1), ([prey, prey], [prey], 0.01 * volume)]
        start = [(prey, 100, (x, y, 0)) for x in range(30, 34) for y in range(30, 34)]
    model = core.NetworkModel()
    for kind in species:
        model.add_species_attribute(core.Species(kind.serial(), 0.0, 1.0))
    for rule in rules:
        model.add_reaction_rule(core.ReactionRule(*rule))
    world = meso.World(core.Real3(*lengths), core.Integer3(*shape), core.GSLRandomNumberGenerator(seed))
    world.bind_to(model)
    for kind, count, box in start:
        world.add_molecules(kind, count, core.Integer3(*box))
    simulator = meso.Simulator(world, model)
    simulator.initialize()
    started = time.process_time()
    simulator.run(t_end, False)
    seconds = time.process_time() - started
    totals = [world.num_molecules_exact(kind) for kind in species]
    return {"seconds": seconds, "totals": totals, "events": simulator.num_steps()}
