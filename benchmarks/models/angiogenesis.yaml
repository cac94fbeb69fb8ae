# About a thousand vessel tips drift through fixed gradients, with the constants of Anderson and Chaplain (1998).
parameters: {h: 0.005, chemotaxis: 0.38, haptotaxis: 0.34, saturation: 0.6, width: 0.45}
domain: {shape: [1/h, 1/h], spacing: h}
species:
  tips:
    diffusion: 0.00035
    drift:
      - 2/width*(chemotaxis*(1 - x)/(exp((1 - x)^2/width) + saturation) - 0.75*haptotaxis*x*exp(-x^2/width))
      - 0
    initial: {density: 71367*exp(-1000*x^2)*sin(6*pi*y)^2}
simulation: {t_end: 4}
