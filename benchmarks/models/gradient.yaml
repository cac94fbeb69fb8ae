# A steady linear gradient that crosses the threshold. Every count is Poisson, and independent of the others.
domain: {shape: [20]}
species:
  A:
    diffusion: 1
    initial: {count: 5*(20.5 - x), distribution: poisson}
    boundary: {x_min: {fixed: 100}, x_max: absorbing}
simulation: {t_end: 150, save_every: 10}
