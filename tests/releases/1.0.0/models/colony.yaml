# Fisher's model on a square: a small patch grows into a disc with a rough, stochastic rim.
name: colony
description: A colony spreads over a plane, mean field inside and single events at its rim.

parameters:
  lambda: 1     # growth rate
  Omega: 100    # carrying capacity, as a density
  D: 1
  side: 64      # boxes along each axis

domain:
  shape: [side, side]

species:
  N:
    diffusion: D
    threshold: 25
    initial: {density: Omega, where: abs(x - side/2) < 2 and abs(y - side/2) < 2}

reactions:
  - {name: birth, equation: N -> 2 N, rate: lambda}
  - {name: competition, equation: 2 N -> N, rate: lambda / Omega}

simulation: {t_end: 15, save_every: 1}

expect:
  N: lambda * N * (1 - N / Omega)
