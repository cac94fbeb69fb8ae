# Vessels sprout towards a tumour, after Anderson and Chaplain (1998), without their fibronectin. A parent vessel runs
# along the left side, and the tumour lies beyond the right. Units: one box, which is a cell wide, and about an hour.
name: angiogenesis
description: A few tip cells climb a growth factor, branch and fuse, and leave a network of vessels behind.

parameters:
  length: 80
  width: 64
  apart: 16         # boxes between the first tips
  D: 0.3            # the tips' random motion
  chi: 300          # a tip's speed is chi times the slope of the growth factor,
  saturation: 0.6   # and less where its receptors fill up
  uptake: 0.01
  branching: 0.085
  laying: 5000      # so fast that a tip hardly ever leaves a box without a vessel
  ageing: 1
  fusion: 4

domain:
  shape: [length, width]

species:
  Tip:
    diffusion: D
    taxis: {VEGF: chi / (1 + saturation * VEGF)}
    initial: {count: 1, where: 1 < x < 2 and floor(y) == apart * (floor(y / apart) + 1/2)}
  Vessel: {initial: {count: 1, where: x < 1}}
  # A new piece of vessel has five marks, which it loses one by one once the tip has left. Only then can a tip fuse
  # with it. That takes about 2.3 / ageing, and keeps a tip from fusing with the trail that it has just laid.
  Fresh:
  Junction:   # where a tip has fused

fields:   # the growth factor has spread from the tumour beforehand, and is now only used up
  VEGF: {initial: (1 + x / length) / 2, rate: -uptake * Tip * VEGF}

reactions:
  - {name: laying, equation: Tip -> Tip + Vessel + 5 Fresh, propensity: laying * Tip * (Vessel == 0)}
  - {name: ageing, equation: Fresh -> 0, propensity: ageing * Fresh * (Tip == 0)}
  - {name: branching, equation: Tip -> 2 Tip, rate: branching * VEGF}
  - {name: fusion, equation: Tip -> Junction, propensity: fusion * Tip * Vessel * (Fresh == 0)}
  - {name: arrival, equation: Tip -> 0, rate: fusion * (x > length - 1)}   # a tip also ends at the tumour

simulation: {t_end: 64, save_every: 2}

expect:
  Tip: Tip * (branching * VEGF - fusion * Vessel * (Fresh == 0) - fusion * (x > length - 1))
  Vessel: laying * Tip * (Vessel == 0)
  Fresh: 5 * laying * Tip * (Vessel == 0) - ageing * Fresh * (Tip == 0)
  Junction: fusion * Tip * Vessel * (Fresh == 0)
  VEGF: -uptake * Tip * VEGF
