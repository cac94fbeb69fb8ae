# The invasion of Spill et al. (2015). The mean field always survives. With noise there are
# three outcomes: lasting cycles, both species lost, or the predators lost and the prey unchecked.
name: invasion
description: Predators invade their prey from one end, and die out in about six runs of ten.

parameters:
  a: 1      # birth rate of the prey
  b: 0.1    # predation, per pair in one box
  c: 1      # death rate of the predators
  D: 1

domain:
  shape: [101]
  spacing: 0.2

species:
  N: {diffusion: D, threshold: 10, initial: 50}   # prey
  M:                                              # predators: 100 in nine boxes, then 98, 50 and 2
    diffusion: D
    threshold: 10
    initial: 100*(x < 1.8) + 98*(x > 1.8 and x < 2) + 50*(x > 2 and x < 2.2) + 2*(x > 2.2 and x < 2.4)

reactions:
  - {name: birth, equation: N -> 2 N, rate: a}
  - {name: predation, equation: N + M -> 2 M, propensity: b*N*M}
  - {name: death, equation: M -> 0, rate: c}

simulation:
  t_end: 80
  save_every: 0.2
  stop_when: total(M) == 0

expect:
  N: a*N - b*volume*N*M
  M: b*volume*N*M - c*M
