# The second weight of Kounchev and Render (arXiv 1509.00060), with the functions and sizes of its tables.
name: w2
weight: {name: w2, formula: abs(y)}
functions:
  f3: {formula: 30*x^12, exact: 8/13}
  f4: {formula: abs(y), exact: pi/4}
methods: [hybrid, hybrid-center, polyharmonic, spectral, midpoint, peirce]
N: [10, 15, 25, 35, 50]
M: [9, 25, 63, 83]
K: 22
