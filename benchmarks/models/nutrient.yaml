# A few resting cells eat a plentiful nutrient, one particle at a time.
parameters: {D: 1000}
domain: {shape: [32, 32]}
species:
  cells: {initial: 2*(abs(x - 16) < 3)*(abs(y - 16) < 3)}
  nutrient: {diffusion: D, initial: 10000}
reactions:
  - {equation: cells + nutrient -> cells, rate: 0.2}
simulation: {t_end: 5}
