# Schnakenberg's activator U and substrate V. The uniform state is stable in one box, but not
# on a plane where V spreads much faster than U: noise grows into spots about 12 boxes apart.
name: turing
description: Turing spots grow from noise, mean field on the peaks and single events between them.

parameters:
  a: 0.05       # supply of U
  b: 0.95       # supply of V
  Omega: 100    # particles per unit area at concentration 1
  D_U: 1
  D_V: 20
  side: 48

domain:
  shape: [side, side]
  boundary: periodic

species:   # both start at the uniform steady state, with Poisson noise
  U: {diffusion: D_U, initial: {density: Omega * (a + b), distribution: poisson}}
  V: {diffusion: D_V, threshold: 10, initial: {density: Omega * b / (a + b)^2, distribution: poisson}}

reactions:
  - {name: supply of U, equation: 0 -> U, rate: a * Omega}
  - {name: supply of V, equation: 0 -> V, rate: b * Omega}
  - {name: autocatalysis, equation: 2 U + V -> 3 U, rate: 1 / Omega^2}
  - {name: decay, equation: U -> 0, rate: 1}

simulation: {t_end: 60, save_every: 2}

expect:   # u' = a - u + u^2 v and v' = b - u^2 v, for u = U/Omega and v = V/Omega
  U: Omega * (a - U/Omega + (U/Omega)^2 * V/Omega)
  V: Omega * (b - (U/Omega)^2 * V/Omega)
