# A calcium spark in a heart cell, simplified after Sobie, Dilly, dos Santos Cruz, Lederer and Jafri (2002).
# Units: um, ms; the fields are in micromolar. Calcium opens the channels that release it, until their store is spent.
name: spark
description: A cluster of 28 stochastic channels floods its surroundings with calcium, and shuts again.

parameters:
  h: 0.1
  side: 15                # boxes along each axis; odd, so that one lies in the middle
  rest: 0.1               # calcium in the resting cell
  buffer: 47
  kon: 0.115
  koff: 0.1
  conductance: 2.2e-3     # of one channel, in um^3/ms
  half_opening: 19        # the calcium at which channels open at half their top rate
  coupling: exp(0.2 / 27) # each channel makes the others a little more like itself
  store_volume: 1.6e-3
  calsequestrin: 30000    # the store's own buffer, which is taken to be at equilibrium
  K: 630

definitions:
  cluster: max(abs(x - side * h / 2), abs(y - side * h / 2), abs(z - side * h / 2)) < h / 2
  release: conductance * Open * (store - Ca)
  binding: kon * Ca * (buffer - CaB) - koff * CaB

domain:
  shape: [side, side, side]
  spacing: h

species:
  Closed: {region: cluster, initial: 23, threshold: .inf}
  Open: {region: cluster, initial: 5, threshold: .inf}

fields:
  Ca: {initial: rest, diffusion: 0.25, boundary: {fixed: rest}, rate: release - binding}
  CaB: {initial: buffer * rest / (rest + koff / kon), rate: binding}
  store:
    region: cluster
    initial: 1000
    rate: -release * volume / store_volume / (1 + calsequestrin * K / (K + store)^2)

reactions:
  - {name: opening, equation: Closed -> Open, propensity: 30 * Closed * coupling^(2 * Open - 27) * Ca^4 / (Ca^4 + half_opening^4)}
  - {name: closing, equation: Open -> Closed, propensity: 0.48 * Open * coupling^(2 * Closed - 27)}

simulation: {t_end: 30, save_every: 0.25}

expect:
  Open: 30 * Closed * coupling^(2 * Open * volume - 27) * Ca^4 / (Ca^4 + half_opening^4) - 0.48 * Open * coupling^(2 * Closed * volume - 27)
  Closed: 0.48 * Open * coupling^(2 * Closed * volume - 27) - 30 * Closed * coupling^(2 * Open * volume - 27) * Ca^4 / (Ca^4 + half_opening^4)
  Ca: conductance * Open * (store - Ca) + koff * CaB - kon * Ca * (buffer - CaB)
  CaB: kon * Ca * (buffer - CaB) - koff * CaB
  store: conductance * Open * volume * (Ca - store) * (K + store)^2 / (store_volume * ((K + store)^2 + calsequestrin * K))
