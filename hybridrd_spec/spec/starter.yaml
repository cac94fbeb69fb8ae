# A population that grows, competes and spreads along a line.
#
#   hybridrd check FILE        look for mistakes
#   hybridrd equations FILE    show the propensities and the mean-field equations
#   hybridrd run FILE --plot front.png
description: Logistic growth and diffusion.

parameters:              # numbers, or expressions of other parameters
  growth: 1              # per unit time
  capacity: 100          # particles per unit volume
  D: 1

domain:                  # leave this out for one well-mixed box
  shape: [100]           # boxes along x; [100, 100] is a plane
  spacing: 1
  boundary: reflecting   # or periodic, absorbing, {fixed: count}, {flux: rate}

species:
  N:
    diffusion: D         # may read densities; see also the keys drift, taxis and hop
    threshold: 25        # from this many particles per box, N follows the mean field
    initial: {density: capacity, where: x < 10}

reactions:               # each has a rate (mass action), a rate_law (densities) or a propensity (counts)
  - {name: birth, equation: N -> 2 N, rate: growth}
  - {name: competition, equation: 2 N -> N, rate: growth/capacity}

simulation:
  t_end: 30
  save_every: 0.5
  method: hybrid         # or ssa (exact), leap (nearly exact), or pde (mean field)

expect:                  # optional: `hybridrd check` compares this with the term that it derives
  N: growth*N*(1 - N/capacity)
