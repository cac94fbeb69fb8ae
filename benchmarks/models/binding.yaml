# W4: two partners bind and part again, with one particle in eight boxes.
domain: {shape: [32, 32, 32], boundary: periodic}
species:
  A: {diffusion: 1, initial: {total: 2000}}
  B: {diffusion: 1, initial: {total: 2000}}
  C: {diffusion: 1}
reactions:
  - {name: binding, equation: A + B -> C, rate: 0.5}
  - {name: parting, equation: C -> A + B, rate: 0.02}
simulation: {t_end: 200}
