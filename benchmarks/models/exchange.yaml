# Two forms that turn into each other and do not move. One lies above the threshold, and one hovers at it.
parameters: {n: 20}
domain: {shape: [n]}
species:
  A: {initial: 38}
  B: {initial: 22}
reactions:
  - {equation: A <-> B, rate: [22/60, 38/60]}
simulation: {t_end: 1000}
