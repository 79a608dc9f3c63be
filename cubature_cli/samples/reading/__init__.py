"""A file -> grids of cells -> tables -> blocks of points with their values.

`blocks.SampleFile` runs the three steps. The first two run once, and the last again as a scan needs.

1. Cells. `formats` tells the format and calls `text`, `workbook` or `arrays` (with `matlab`). Each makes a
   `grid.CellGrid`, by the rules for one cell in `cells` and within `limits`. The files of cameras and
   telescopes go through `pictures` straight to `image`.
2. Tables. `long_form` finds those with a point to a row: `headers` gives roles to the columns by their
   `names`, `rows` picks the rows, `stacked` parts maps that follow one another, and `captions` reads the
   lines above. It also serves a grid that `across` has turned, and `headless`. `groups` then parts each table
   by its `keys`, such as a wafer's ID. The other forms are `matrix` and `pixel_grids`. Where none fits,
   `refusals` says why.
3. Points. `coordinates` chooses the columns, and `plane`, `polar` and `lines` turn their numbers into
   points. `values` picks what to integrate. `export`, with `lost_rings`, knows a rule's own nodes.
"""
