# The Min proteins of E. coli, with the constants of Huang, Meir and Wingreen (2003), in µm and s.
# The outermost boxes of the rod stand for its membrane, on which d and de rest.
parameters: {h: 0.125, radius: 0.5, length: 4, D: 2.5, shell: 2*radius/(radius^2 - (radius - h)^2)}
domain:
  shape: [length/h, 2*radius/h, 2*radius/h]
  spacing: h
  mask: (y - radius)^2 + (z - radius)^2 < radius^2
species:
  Dadp: {diffusion: D, initial: {total: 4000, where: x < length/2}}
  Datp: {diffusion: D}
  E: {diffusion: D, initial: {total: 1400}}
  d: {}
  de: {}
reactions:
  - {name: exchange, equation: Dadp -> Datp, rate: 1}
  - {name: attachment, equation: Datp -> d, rate: 0.025*shell*((y - radius)^2 + (z - radius)^2 > (radius - h)^2)}
  - {name: recruitment by d, equation: Datp + d -> 2 d, rate: 0.0015}
  - {name: recruitment by de, equation: Datp + de -> d + de, rate: 0.0015}
  - {name: capture, equation: E + d -> de, rate: 0.093}
  - {name: hydrolysis, equation: de -> Dadp + E, rate: 0.7}
simulation: {t_end: 200}
