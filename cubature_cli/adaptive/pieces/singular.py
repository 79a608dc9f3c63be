"""Meshes along the circles and straight lines on which a formula is singular.

A power is fitted at once along a chart's side. One that crosses the sides costs a series of halvings at each.
"""

from collections.abc import Sequence

import numpy as np

from ...base.disc import Disc
from ...features.level_sets import distinct, level_sets
from ...features.survey import survey
from ...formula.tree import Node
from ...functions.factor import sunflower
from ...functions.meshes import Circles, Mesh, affine_fit, lines_where, wedges

_R, _PHI = sunflower(24)


def singular_meshes(hints: Sequence[Node], disc: Disc) -> list[Mesh]:
    meshes: list[Mesh] = []
    for each in distinct([each for hint in hints for each in level_sets(hint)]):
        if each.kind != "singular":
            continue
        r, found = disc.r(_R), survey(each, disc)
        if len(found.circles):
            meshes.append(Circles(disc.r(found.circles.position[np.isinf(found.circles.width)])))
        if (fit := affine_fit(each.values(disc, r, _PHI), *disc.xy(r, _PHI))) is not None:
            meshes.append(lines_where(fit[0], complex(*fit[1:]), np.zeros(1)))
        elif len(angles := found.rays.position[np.isinf(found.rays.width)]):
            meshes.append(wedges(angles, disc))
    return meshes
