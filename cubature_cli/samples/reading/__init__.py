"""A file -> a grid of cells -> tables -> blocks of points with their values."""
