# Acid-mediated invasion, after Gatenby and Gawlinski (1996). Tumour cells T make acid, which kills normal cells N.
# The tumour can move only into the room that this frees. Units: the time in which normal cells grow by a factor e,
# and the length over which acid spreads in that time. The acid is 1 inside a large tumour.
name: acid_invasion
description: A tumour's acid kills the tissue ahead of it, and opens a gap with no cells at its front.

parameters:
  h: 0.005
  K: 70             # cells of each kind that a box can hold; a whole number
  toxicity: 12.5    # above 1 no normal cell survives in the tumour, and above 2 a gap opens
  growth: 1         # of the tumour
  D2: 4e-5          # diffusion of tumour cells where no normal cell is in their way
  clearance: 70     # the rate at which the blood takes acid away
  edge: 0.2         # where the tumour ends at first

domain:
  shape: [1 / h]
  spacing: h

species:   # in `diffusion` and in a field's `rate`, a species is a density, so N * volume is its count
  N: {initial: {count: K, where: x > edge}}
  T: {diffusion: D2 * (1 - N * volume / K), initial: {count: K, where: x < edge}}

fields:
  acid: {diffusion: 1, rate: clearance * (T * volume / K - acid)}

reactions:
  # Normal cells stop dividing in a full box. If they died of crowding instead, as the tumour's do, chance would
  # take them past K, and the tumour's diffusion would turn negative.
  - {name: renewal, equation: N -> 2 N, propensity: N * (1 - N / K)}
  - {name: poisoning, equation: N -> 0, rate: toxicity * acid}
  - {name: division, equation: T -> 2 T, rate: growth}
  - {name: crowding, equation: 2 T -> T, rate: growth * volume / K}

simulation: {t_end: 20, save_every: 0.25}

expect:
  N: N * (1 - N * h / K) - toxicity * acid * N
  T: growth * T * (1 - T * h / K)
  acid: clearance * (T * h / K - acid)
