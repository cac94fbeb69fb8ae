# W5: a population advances into its food, which diffuses a hundred times as fast as it does.
parameters: {boxes: 1600, length: 100, D: 100}
domain: {shape: [boxes], spacing: length/boxes}
species:
  A: {diffusion: 1, initial: {density: 1000, where: x < 10}}
  S: {diffusion: D, initial: {density: 1000}}
reactions:
  - {name: feeding, equation: A + S -> 2 A, rate: 0.001}
  - {name: death, equation: A -> 0, rate: 0.1}
simulation: {t_end: 20, method: pde}
