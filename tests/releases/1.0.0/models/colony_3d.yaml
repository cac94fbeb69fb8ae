# Fisher's model in a cube: a few cells grow into a ball of millions.
# Only the sparse shell around it is stochastic, with about one cell in sixty.
name: colony_3d
description: A colony grows from eight cells into a ball, mean field inside a stochastic shell.

parameters:
  lambda: 1     # growth rate
  Omega: 1000   # carrying capacity, as a density
  D: 0.5
  side: 48      # boxes along each axis

domain:
  shape: [side, side, side]

species:
  N:
    diffusion: D
    initial:    # one cell in each of the central boxes
      count: 1
      where: max(abs(x - side/2), abs(y - side/2), abs(z - side/2)) < 1

reactions:
  - {name: birth, equation: N -> 2 N, rate: lambda}
  - {name: competition, equation: 2 N -> N, rate: lambda / Omega}

simulation: {t_end: 16, save_every: 2}

expect:
  N: lambda * N * (1 - N / Omega)
