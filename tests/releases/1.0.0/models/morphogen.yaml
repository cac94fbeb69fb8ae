# Synthesis, diffusion and decay. The mean settles to an exponential of length sqrt(D/k),
# from hundreds of molecules per cell at the source to less than one at the far end.
name: morphogen
description: A morphogen enters at one end and decays, leaving a gradient with a sparse, noisy tail.

parameters:
  influx: 200   # molecules per unit time
  D: 1
  k: 0.04       # decay rate
  level: 5      # molecules that a cell needs to respond

domain:
  shape: [50]   # one box is one cell

species:
  M: {diffusion: D, boundary: {x_min: {flux: influx}}}

reactions:
  - {name: decay, equation: M -> 0, rate: k}

observables:
  responding: M >= level   # the number of cells that respond

simulation: {t_end: 200, save_every: 2}

expect:
  M: -k * M
