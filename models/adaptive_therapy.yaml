# Adaptive therapy, after Strobl and others (2021), on a lattice. Units: days.
# The drug kills dividing sensitive cells. It is paused while the tumour is small, so that those keep the resistant
# cells short of room. With `pause: 0` it is given throughout.
name: adaptive_therapy
description: Pausing a drug whenever the tumour has halved delays the growth of resistant cells.

parameters:
  r: 0.027        # division rate
  kill: 1.5       # the drug turns a division into a death, and more
  dose: 1
  pause: 0.5      # the share of the first size at which the drug is stopped
  K: 1000         # cells that a box can hold
  filled: 0.75
  resistant: 0.001
  D: 0.01
  first_size: 100 * filled * K

definitions:
  size: total(S) + total(R)
  room: max(0, 1 - (S + R) / K)

domain:
  shape: [10, 10]

species:
  S: {diffusion: D, initial: filled * K * (1 - resistant)}
  R: {diffusion: D, initial: filled * K * resistant}

reactions:
  - {name: division, equation: S -> 2 S, propensity: "r * S * room * max(0, 1 - kill * dose)"}
  - {name: killing, equation: S -> 0, propensity: "r * S * room * max(0, kill * dose - 1)"}
  - {name: resistant division, equation: R -> 2 R, propensity: r * R * room}

events:
  - {when: size < pause * first_size, set: {dose: 0}}
  - {when: size > first_size, set: {dose: 1}}

# A run ends when the tumour progresses, and `t_stop` holds that time.
simulation: {t_end: 1500, save_every: 5, runs: 20, stop_when: size > 1.2 * first_size}

expect:
  S: r * S * max(0, 1 - (S + R) * volume / K) * (1 - kill * dose)
  R: r * R * max(0, 1 - (S + R) * volume / K)
