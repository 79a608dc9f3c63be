name: study
weight: {name: tilted, formula: 1 + x}
functions:
  square: {formula: y^2, exact: 15*pi/2}
  wave: exp(1j*x)
methods: [hybrid, spectral]
N: [5, 6]
M: 8
K: 1
N1: 7
radius: 2
inner_radius: 1
center: [1, 0]
