# The first weight of Kounchev and Render (arXiv 1509.00060), with the functions and sizes of its tables.
name: w1
weight: {name: w1, formula: (1 + x)/r}
functions:
  f0: {formula: 1 + x^4 + y^3, exact: 43*pi/20}
  # In polar form, because the Cartesian form is 0/0 at the centre.
  f1: {formula: 1 + r^2*cos(phi)^3 + r^5*sin(phi)^7, exact: 35*pi/16}
  f2: {formula: cos(10*x + 20*y), exact: 0.301310995335215236}
methods: [hybrid, hybrid-center, polyharmonic, spectral, midpoint, peirce]
N: [10, 15, 25, 35, 50]
M: [9, 25, 63, 83]
K: 1
