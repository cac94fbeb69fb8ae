# A passes through B, which lasts a nanosecond, and mostly comes back.
parameters: {boxes: 100, share: 0.01}
domain: {shape: [boxes]}
species:
  A: {diffusion: 1, initial: 5}
  B: {diffusion: 1}
  C: {}
reactions:
  - {equation: A -> B, rate: 1}
  - {equation: B -> A, rate: 1e9*(1 - share)}
  - {equation: B -> C, rate: 1e9*share}
