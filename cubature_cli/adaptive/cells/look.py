"""Look at the nine by nine samples of a rough cell, line by line, to see what kind of feature it has.

A set of a cell's nine lines is held as the bits of a whole number.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from .cell import Cell, boxes_of
from .edges import glance_at
from .rules import USUAL, closed_rule
from .sampler import Sampler
from .space import PHI, TAU

NEEDY = 0.2  # of the other direction's error: a direction with less is left as it is
NEGLIGIBLE = 0.05  # of a cell's share of the tolerance: a line's tail that is less does not matter
BORDERS = 1 | 1 << USUAL - 1  # the first line and the last
_ROUGH = 0.1  # of the largest tail in a cell: a line with less does not meet what that one does
_EXIT_COST, _TWICE_COST = 0.8, 0.2  # factors against a direction, for each exit and for a line with two edges
_BITS = 1 << np.arange(USUAL)


@dataclass(slots=True)
class Trouble:
    """A cell that is to be refined, in the component that is furthest from its tolerance."""

    cell: Cell
    component: int
    share: float  # the error to aim at
    gain: float  # by how much the error must fall
    tails: list[float]  # by direction, as is the next
    fall: list[float]
    blur: float
    misfit: float
    is_sparse: bool  # whether it needs more samples, whatever its tails say
    lengths: list[float]  # if so, by direction

    @property
    def is_blurred(self) -> bool:
        return self.blur > NEEDY * max(self.tails) and not self.is_sparse


@dataclass(slots=True)
class Target:
    """A cell whose lines are to be searched."""

    cell: Cell
    trouble: Trouble
    part: int  # the component; of a complex one, the rougher part. Imaginary parts are numbered last
    area: float
    rounding: list[float]


@dataclass(slots=True)
class Look(Target):
    """With what its nine by nine samples show. The lists are by the direction of the lines."""

    points: Array  # by direction, line and node, as is the next
    values: Array
    lengths: list[float]
    tails: list[float]  # summed over the lines
    extent: list[float]  # the share of the cell that its rough lines stand for
    felt: list[int]  # the lines whose tails matter to the tolerance
    rough: list[int]  # those whose tails are also among the cell's largest
    tangled: list[int]  # those of them that have more than one edge
    at_start: list[int]  # the lines that are roughest at their start, and at their end
    at_end: list[int]

    def better_axis(self) -> int:
        """The edge runs further across its lines than along them; it seldom leaves by their ends; and it
        meets none of them twice.
        """
        in_tau, in_phi = (
            self.extent[axis]
            * self.lengths[1 - axis]
            * _EXIT_COST ** (self.rough[1 - axis] & BORDERS).bit_count()
            * (_TWICE_COST if self.tangled[axis] else 1.0)
            for axis in (TAU, PHI)
        )
        return PHI if in_phi > in_tau else TAU

    @property
    def exits(self) -> int:
        """The rough borders among those on which the lines end."""
        return self.rough[1 - self.cell.axis] & BORDERS

    @property
    def has_single_edge(self) -> bool:
        """Whether each of its lines, and each border on which they end, has one edge or none."""
        return not (self.tangled[self.cell.axis] or self.tangled[1 - self.cell.axis] & BORDERS)


def looks_at(sampler: Sampler, troubles: list[Trouble]) -> list[Look]:
    if not troubles:
        return []
    cells, components = [each.cell for each in troubles], [each.component for each in troubles]
    boxes, space = boxes_of(cells), sampler.space
    grid, area = boxes.grid(USUAL, USUAL), boxes.area(space)
    if lacking := [at for at, cell in enumerate(cells) if min(cell.count) < USUAL]:
        every = sampler(grid[lacking])[0]
        for at, own in zip(lacking, np.where(np.isfinite(every), every, 0.0).swapaxes(0, 1), strict=True):
            cells[at].samples = own[:, None]
    on_grid = np.array([usual_samples(cell)[own] for cell, own in zip(cells, components, strict=True)])
    points, values = (np.concatenate([each.swapaxes(1, 2), each], axis=1) for each in (grid, on_grid))
    values, parts = rougher_parts(values, components, sampler.components)
    points, values = points.reshape(-1, 2, USUAL, USUAL), values.reshape(-1, 2, USUAL, USUAL)

    by_line = glance_at(values.reshape(-1, USUAL))
    tails, roughest, has_one_edge = (each.reshape(-1, 2, USUAL) for each in by_line)
    is_felt = tails > (NEGLIGIBLE * np.array([each.share for each in troubles]) / area)[:, None, None]
    is_rough = is_felt & (tails > _ROUGH * tails.max(axis=(1, 2), keepdims=True))
    flags = is_felt, is_rough, is_rough & ~has_one_edge, roughest == 0, roughest == USUAL - 3
    targets = cells, troubles, parts, area.tolist(), boxes.rounding(space).tolist()
    sizes = boxes.lengths(space), tails.sum(axis=2), is_rough.dot(closed_rule(USUAL).weights)
    lists = [each.tolist() for each in sizes] + np.array(flags).dot(_BITS).tolist()
    return list(map(Look, *targets, points, values, *lists))


def usual_samples(cell: Cell) -> Array:
    """By component, tau and phi."""
    assert cell.samples is not None
    rings, angles = cell.samples.shape[2:]
    return cell.samples[:, 0, :: (rings - 1) // (USUAL - 1), :: (angles - 1) // (USUAL - 1)]


def rougher_parts(values: Array, component: list[int], components: int) -> tuple[Array, list[int]]:
    """Of values by cell, line and node: the rougher of the real and imaginary parts, and its number."""
    if values.dtype.kind != "c":
        return values, component
    real, imag = (closed_rule(USUAL).errors(part)[..., 0].sum(axis=1) for part in (values.real, values.imag))
    parts = component + components * (imag > real)
    return np.where((imag > real)[:, None, None], values.imag, values.real), parts.tolist()


def part_at(sampler: Sampler, points: Array, part: Array) -> Array:
    """`part` broadcasts with the points."""
    values = sampler.once(points)[0]
    if values.dtype.kind == "c":
        values = np.concatenate([values.real, values.imag])
    return values[0] if len(values) == 1 else np.take_along_axis(values, part[None], 0)[0]
