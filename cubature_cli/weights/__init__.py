"""The Fourier modes of a weight, and Gauss rules for each mode."""
