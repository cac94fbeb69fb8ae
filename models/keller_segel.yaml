# Aggregation, after Keller and Segel (1970). Cells N secrete an attractant c and climb its gradient. If there are
# enough of them, that beats their random motion, and chance ripples grow into clumps. Cells neither divide nor die.
name: keller_segel
description: Cells that attract each other gather into mean-field clumps, with single cells between them.

parameters:
  side: 32
  cells: 12       # in each box at first, on average; the even state is stable below about 5.3
  D: 1            # the cells' random motion
  chi: 0.23       # their speed is chi times the slope of the attractant
  K: 100          # cells in a packed box, where they no longer follow it; else a clump would shrink to one box
  D_c: 4
  secretion: 1
  decay: 1

domain:
  shape: [side, side]
  boundary: periodic

species:
  N:
    diffusion: D
    taxis: {c: chi * (1 - N * volume / K)}
    initial: {count: cells, distribution: poisson}

fields:
  c: {diffusion: D_c, initial: secretion * cells / volume / decay, rate: secretion * N - decay * c}

# A clump may be only a few boxes wide, so let 3 by 3 boxes be enough for the mean field.
simulation: {t_end: 75, save_every: 1, min_region: 3}

expect:
  N: 0
  c: secretion * N - decay * c
