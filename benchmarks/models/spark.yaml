# 28 channels release a store of calcium into a buffer, with constants after Sobie and others (2002), in µm and ms.
parameters:
  h: 0.1
  uM: 602.2  # particles in a cubic µm
  rest: 0.1*uM*h^3
  store: 0.0016*uM  # particles for each µM
  sites: 30000  # of the store's own buffer
  K: 630
  coupling: exp(0.2/27)
domain: {shape: [15, 15, 15], spacing: h}
species:
  Ca: {diffusion: 0.25, initial: rest, boundary: {x: {fixed: rest}, y: {fixed: rest}, z: {fixed: rest}}}
  B: {initial: {density: 42.159*uM}}
  CaB: {initial: {density: 4.841*uM}}
  closed: {initial: {count: 23, where: &centre "max(abs(x - 0.75), abs(y - 0.75), abs(z - 0.75)) < h/2"}}
  open: {initial: {count: 5, where: *centre}}
  J: {initial: {count: store*1000*(1 + sites/(K + 1000)), where: *centre}}
reactions:
  - {name: buffering, equation: Ca + B <-> CaB, rate: [0.115/uM, 0.1]}
  - name: opening
    equation: closed -> open
    propensity: 30*closed*coupling^(2*open - 27)*Ca^4/(Ca^4 + (19*uM*volume)^4)
  - {name: closing, equation: open -> closed, propensity: 0.48*open*coupling^(2*closed - 27)}
  - name: release
    equation: J -> Ca
    propensity: 0.0044*uM*K*open*J/store/(K + sites - J/store + sqrt((K + sites - J/store)^2 + 4*K*J/store))
simulation: {t_end: 20}
