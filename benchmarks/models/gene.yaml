# A gene that switches on and off, and its protein.
parameters: {on: 0.1, off: 0.1, k: 100, g: 1, th: 25}
species: {G0: {initial: 1}, G1: {}, P: {threshold: th}}
reactions:
  - {equation: G0 <-> G1, rate: [on, off]}
  - {equation: G1 -> G1 + P, rate: k}
  - {equation: P -> 0, rate: g}
simulation: {t_end: 200}
