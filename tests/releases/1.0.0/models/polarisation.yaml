# Wave pinning on the rim of a cell. The slow, active form A of a protein recruits the fast,
# inactive form B. A cap of A spreads until B runs short, and then stays, long after the cue.
name: polarisation
description: A brief cue and positive feedback leave a lasting cap of active protein on a ring.

parameters:
  k0: 0.067       # basal activation
  gamma: 1        # activation by feedback, at saturation
  delta: 1        # inactivation
  K: 400          # density of A at which the feedback is half on
  amount: 2.2     # mean density of A + B, in units of K
  cue: 0.3        # extra activation around the middle, until t = 10
  L: 15           # circumference
  h: 0.25

domain:
  shape: [L / h]
  spacing: h
  boundary: periodic

species:
  A: {diffusion: 0.1, initial: {density: 0.2 * K}}
  B: {diffusion: 5, initial: {density: (amount - 0.2) * K}}

reactions:
  - {name: basal, equation: B <-> A, rate: [k0, delta]}
  - {name: feedback, equation: B -> A, rate_law: gamma * B * A^2 / (K^2 + A^2)}
  - {name: cue, equation: B -> A, rate: cue * (abs(x - L/2) < 1)}

events:
  - {at: 10, set: {cue: 0}}

simulation: {t_end: 100, save_every: 1}

expect:
  A: (k0 + cue * (abs(x - L/2) < 1) + gamma * A^2 / (K^2 + A^2)) * B - delta * A
  B: delta * A - (k0 + cue * (abs(x - L/2) < 1) + gamma * A^2 / (K^2 + A^2)) * B
