# An SIR epidemic on a line, in which only the infected move, as with rabies in foxes.
# The mean field always sends a wave. With noise, one case fades out with probability gamma/beta.
name: epidemic
description: One case starts an epidemic wave, or fades out in about half of the runs.

parameters:
  beta: 2           # infections per case and time, while all are susceptible
  gamma: 1          # recovery rate
  population: 1000  # hosts per unit length
  cases: 1          # infected hosts at the start, in the first box
  D: 1

domain:
  shape: [100]

species:
  S: {initial: {density: population}}
  I: {diffusion: D, initial: {count: cases, where: x < dx}}
  R:

reactions:
  - {name: infection, equation: S + I -> 2 I, rate: beta / population}
  - {name: recovery, equation: I -> R, rate: gamma}

simulation: {t_end: 45, save_every: 0.5}

expect:
  S: -beta * S * I / population
  I: beta * S * I / population - gamma * I
  R: gamma * I
