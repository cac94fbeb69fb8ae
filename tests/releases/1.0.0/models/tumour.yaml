# Logistic growth in a schematic slice of brain, read from an image with one pixel for each box.
# Cells move faster along a band of white matter, and never enter the two ventricles.
name: tumour
description: A tumour invades masked tissue, fastest along a band of high diffusivity.

parameters:
  rho: 1          # growth rate
  K: 200          # carrying capacity, as a density
  D_grey: 0.3
  D_white: 10 * D_grey

domain:
  shape: [96, 72]
  mask: {file: tumour_tissue.png}   # white is tissue

species:
  C:
    diffusion: where(abs(y - 48) < 5, D_white, D_grey)
    initial: {count: 5, where: abs(x - 24) < 1 and abs(y - 48) < 1}

reactions:
  - {name: division, equation: C -> 2 C, rate: rho}
  - {name: crowding, equation: 2 C -> C, rate: rho / K}

simulation: {t_end: 24, save_every: 1}

expect:
  C: rho * C * (1 - C / K)
