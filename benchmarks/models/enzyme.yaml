# A plentiful enzyme binds a scarce substrate, and lets go of it quickly.
parameters: {n: 20, E0: 100, S0: 3, kon: 0.1, koff: 10, kcat: 0.1, DE: 0.01, DS: 1}
domain: {shape: [n]}
species:
  E: {diffusion: DE, initial: E0}
  S: {diffusion: DS, initial: S0}
  C: {diffusion: DE}
  P: {}
reactions:
  - {equation: E + S <-> C, rate: [kon, koff]}
  - {equation: C -> E + P, rate: kcat}
simulation: {t_end: 10, save_every: 1}
