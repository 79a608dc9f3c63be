"""Meshes along the circles and straight lines on which a formula is rough, or has a narrow ridge or step.

A power is fitted at once along a chart's side, and a layer there is halved in one direction only. One that
crosses the charts costs a series of halvings at each side, or cells as small as it is narrow all along it.
A jump is cheap either way, unless it passes through the charts' corners, as x + y > 0 does on a grid.
"""

from collections.abc import Sequence

import numpy as np

from ...base.disc import Disc
from ...features.level_sets import distinct, level_sets
from ...features.survey import survey
from ...formula.tree import Node
from ...formula.values import evaluate
from ...functions.factor import sunflower
from ...functions.meshes import Circles, Mesh, affine_fit, lines_where, wedges

_R, _PHI = sunflower(24)
_FEW = 8  # indicators. Each line cuts the whole disc, though its edge may be short
_NARROW = 200.0  # the range of an indicator over the disc: a step with less spans a hundredth of it


def sharp_meshes(hints: Sequence[Node], disc: Disc) -> list[Mesh]:
    meshes: list[Mesh] = []
    r, sets = disc.r(_R), distinct([each for hint in hints for each in level_sets(hint)])
    for each in sets:
        is_smooth = each.kind not in ("jump", "kink", "singular")
        if is_smooth and not np.ptp(each.values(disc, r, _PHI)) > _NARROW:
            continue
        if each.kind == "kink" or (each.kind == "jump" and len(sets) > _FEW):
            continue
        found = survey(each, disc)
        if len(found.circles):
            meshes.append(Circles(disc.r(found.circles.position)))
        node = each.node
        while (fit := affine_fit(evaluate(node, disc, r, _PHI).real, *disc.xy(r, _PHI))) is None:
            # A ridge is a function of an affine one, as exp(−t²) and exp(−|t|) are.
            if not is_smooth or len(inner := {arg for arg in node.args if arg.variables}) != 1:
                break
            node = inner.pop()
        if fit is not None:
            meshes.append(lines_where(fit[0], complex(*fit[1:]), np.zeros(1)))
        elif len(found.rays):
            meshes.append(wedges(found.rays.position, disc))
    return meshes
