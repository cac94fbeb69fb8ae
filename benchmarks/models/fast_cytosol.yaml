# The bundled `polarity`, with fast diffusion in place of its well-mixed pool.
parameters: {N: 1000, L: 10*pi, kfb: 10, koff: 9, kon: 1e-3, D: 1.2, Dc: 600}
domain: {shape: [40], spacing: L/40, boundary: periodic}
species:
  C: {diffusion: Dc, initial: {total: 0.9*N}}
  M: {diffusion: D, initial: {total: 0.1*N}}
reactions:
  - {equation: C <-> M, rate: [kon, koff]}
  - {equation: C + M -> 2 M, rate: kfb*L/N}
