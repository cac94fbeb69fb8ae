# The oscillation of Spill et al. (2015). The mean field cycles for ever;
# with noise the boxes fall out of step and the cycle of the spatial mean fades.
name: predator_prey
description: Lotka-Volterra cycles on a line, with each species crossing its threshold twice a cycle.

parameters:
  a: 2      # birth rate of the prey
  b: 0.1    # predation, per pair in one box
  c: 3      # death rate of the predators
  D: 1

domain:
  shape: [101]
  spacing: 0.2

species:
  N: {diffusion: D, threshold: 10, initial: 50}   # prey
  M: {diffusion: D, threshold: 10, initial: 5}    # predators

reactions:
  - {name: birth, equation: N -> 2 N, rate: a}
  - {name: predation, equation: N + M -> 2 M, propensity: b*N*M}
  - {name: death, equation: M -> 0, rate: c}

simulation: {t_end: 50, save_every: 0.1}

expect:
  N: a*N - b*volume*N*M
  M: b*volume*N*M - c*M
