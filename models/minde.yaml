# The Min proteins of E. coli, after Huang, Meir and Wingreen (2003). Units: um, s.
# MinD binds the membrane and recruits more of itself. MinE follows and sets it free, so it gathers at the other pole.
name: minde
description: Min proteins swing from pole to pole of a rod-shaped cell, about every 40 s.

parameters:
  h: 0.125
  R: 0.5            # radius of the cell
  L: 4              # its length
  shell: 1.25 * h   # a thinner membrane would fall into strips that touch only at their edges
  Dc: 2.5           # diffusion in the cytosol
  Dm: 0.01          # and on the membrane
  exchange: 1       # of ADP for ATP
  binding: 0.025    # to the bare membrane, in um/s
  recruitment: 0.0015
  capture: 0.093    # of MinE
  hydrolysis: 0.7

definitions:
  r: sqrt((y - R)^2 + (z - R)^2)
  membrane: r > R - shell
  area_per_volume: 2 * R / (R^2 - (R - shell)^2)

domain:
  shape: [L / h, 2 * R / h, 2 * R / h]
  spacing: h
  mask: r < R

species:
  Dadp: {diffusion: Dc, initial: {total: 4000, where: x < L / 2}}
  Datp: {diffusion: Dc}
  E: {diffusion: Dc, initial: {total: 1400}}
  d: {diffusion: Dm, region: membrane}
  de: {diffusion: Dm, region: membrane}

reactions:
  - {equation: Dadp -> Datp, rate: exchange}
  - {equation: Datp -> d, rate: binding * area_per_volume}
  - {equation: Datp + d -> 2 d, rate: recruitment}
  - {equation: Datp + de -> d + de, rate: recruitment}
  - {equation: E + d -> de, rate: capture}
  - {equation: de -> Dadp + E, rate: hydrolysis}

observables:
  pole: (d + de) * where(x < L / 2, 1, -1)   # bound MinD in the left half, less that in the right

simulation: {t_end: 120, save_every: 2}

expect:
  Dadp: hydrolysis * de - exchange * Dadp
  Datp: exchange * Dadp - (membrane * binding * area_per_volume + recruitment * (d + de)) * Datp
  E: hydrolysis * de - capture * E * d
  d: (binding * area_per_volume + recruitment * (d + de)) * Datp - capture * E * d
  de: capture * E * d - hydrolysis * de
