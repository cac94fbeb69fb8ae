# Polarity from positive feedback alone, after Altschuler, Angenent, Wang and Wu (2008). Units: um, min.
# A molecule on the membrane recruits others from the cytosol. One family soon takes over, and it forms a cap.
name: polarity
description: A few molecules form a cap on a ring by chance, which many molecules or the mean field never do.

parameters:
  N: 1000       # molecules in the cell
  L: 10 * pi    # its circumference
  kfb: 10       # recruitment
  koff: 9       # release; a share of 1 - koff / kfb stays on the membrane
  kon: 1e-3     # binding without help
  D: 1.2

domain:
  shape: [40]
  spacing: L / 40
  boundary: periodic

species:
  C: {well_mixed: true, initial: {total: 0.9 * N}}
  M: {diffusion: D, initial: {total: 0.1 * N}}

reactions:
  - {name: binding, equation: C <-> M, rate: [kon, koff]}
  - {name: recruitment, equation: C + M -> 2 M, rate: kfb * L / N}

# The cap is made of noise, so the mean field must not take over.
simulation: {t_end: 30, save_every: 0.25, method: ssa}

expect:
  C: koff * M - (kon + kfb * L / N * M) * C
  M: (kon + kfb * L / N * M) * C - koff * M
