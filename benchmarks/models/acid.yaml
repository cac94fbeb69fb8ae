# A tumour T poisons the tissue N with its acid L, after Gatenby and Gawlinski (1996), in scaled units.
parameters: {h: 0.005, capacity: 70, acid: 8e9, toxicity: 12.5, uptake: 70, edge: 0.2}
domain: {shape: [1/h], spacing: h}
species:
  N: {initial: capacity*(x > edge)}
  T: {diffusion: 4e-5, initial: capacity*(x < edge)}
  L:
    diffusion: 1
    initial: acid*((x < edge) + (0.5 - (x < edge))*exp(-sqrt(uptake)*abs(x - edge)))
reactions:
  - {name: tissue, equation: N <-> 2 N, rate: [1, h/capacity]}
  - {name: tumour, equation: T <-> 2 T, rate: [1, h/capacity]}
  - {name: poisoning, equation: N + L -> L, rate: toxicity*h/acid}
  - {name: secretion, equation: T -> T + L, rate: uptake*acid/capacity}
  - {name: removal, equation: L -> 0, rate: uptake}
simulation: {t_end: 20}
