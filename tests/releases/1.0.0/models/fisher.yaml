# The Fisher-Kolmogorov front of Spill et al. (2015), between two fixed ends.
# Noise in the sparse tip slows the front from 2.03 (mean field) to 1.78.
name: fisher
description: A travelling front of logistic growth, slowed by the noise at its tip.

parameters:
  lambda: 1     # growth rate
  Omega: 100    # carrying capacity, as a density
  D: 1
  h: 1          # lattice spacing
  L: 200        # length of the line

domain:
  shape: [L / h]
  spacing: h
  boundary:
    x_min: {fixed: Omega * h}
    x_max: {fixed: 0}

species:
  N:
    diffusion: D
    threshold: 25
    initial: {density: Omega, where: x < 20}

reactions:
  - {name: birth, equation: N -> 2 N, rate: lambda}
  - {name: competition, equation: 2 N -> N, rate: lambda / Omega}

simulation: {t_end: 60, save_every: 1}

expect:
  N: lambda * N * (1 - N / Omega)
