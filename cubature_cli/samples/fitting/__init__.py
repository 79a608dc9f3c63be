"""From points to a rule and its error.

`recognise` finds the points' layout. Each kind of layout has a surface, which interpolates values and is
linear in them, so its integral against w is a weight for each point. `coverage` and `gaps` compare the points
with the region. `model` says what the field is likely to be, given the values. From that, `trend` makes the
surface for rough values, and `estimate` judges the rule's error. `fit` joins these for one weight, and
`fitter` keeps them for the next column.
"""
