"""Refine the cell with the widest enclosure, again and again, until the sum of all is narrow.

Each cell carries a ball that provably holds its integral: at first its area times the integrand's range, and
later Gauss's rule with a proven remainder. The cells tile the disc throughout, so their sum holds the whole
integral whenever the search stops: on reaching the aim, when only cells beyond help are left, or out of time.
"""

import heapq
import itertools
import math
from fractions import Fraction

from flint import arb

from ..base.disc import Disc
from ..formula.polygons import polygons_in
from ..formula.tree import Node
from ..formula.typed import TypedDisc
from . import gauss
from .balls import Ball, around_zero, spread
from .cells import Cell
from .charts import Chart
from .effort import Clock, NoProof, OutOfTime
from .frames import Frame, Frames
from .obstacles import Obstacles
from .points import Neighbourhood
from .poles import choose_frame
from .refinement import Piece, refined
from .spans import UNIT, Span
from .switches import integral_by_levels, is_sliver, open_switches, settled
from .tiles import Tiles

_GOOD_ENOUGH = 1e-9  # of the scale; a narrower interval has no shortfall to report
# Past this share of the effort limit, the search settles for an aim that it can still hope to reach.
_LATE, _LATE_TOLERANCE = 1 / 3, _GOOD_ENOUGH / 10
_CANCELLATION = 0.01  # the scale is never less than this share of the integral of |f·w|
_CELL_SHARE = 1e-4  # of tol·∫|f·w|: more digits from Gauss's rule cost little
_LEAST_GAIN = 1e-3  # Gauss's rule is asked to narrow a cell at least this much, to be worth its nodes
_SLIVER_GAIN = 0.9  # cutting a sliver goes on while it narrows the ball to this share
_STEPS_APART = 16  # adding up the pieces is slow, so it is done once in every (pieces / this) steps
_MOST_CIRCLES = 16  # that get charts of their own; any others are found as the zeros of switches
_SEAM = Fraction(-19, 512)  # in turns. Curves like to run along phi = 0, or to meet an edge there


def enclose(
    function: Node, weight: Node, disc: TypedDisc, tol: float, clock: Clock
) -> tuple[Ball, str | None]:
    """A ball that holds the integral, and what kept it wide, if anything did."""
    frames = Frames(function, weight, disc, clock)
    if not (polygons := polygons_in([function, weight])):
        frame, points = choose_frame(frames)
        return _Search([frame], disc.rounded, tol, points, clock).run()
    tiles = Tiles(frames, [function, weight], polygons)
    error = around_zero(tiles.rounding_error(), function.is_complex or weight.is_complex)
    ball, shortfall = _Search(tiles.frames(), disc.rounded, tol, [], clock).run()
    return ball + error, shortfall


def _first_cells(frame: Frame) -> list[Cell]:
    """Two for each ring between circles where something vanishes: about half of the ring for each edge."""
    algebra, integrand = frame.algebra, frame.integrand
    between = sorted(at for at in algebra.radii if algebra.inner < at < algebra.outer)
    edges = [algebra.inner, *between[:_MOST_CIRCLES], algebra.outer]
    is_periodic = all(node.op in ("sin", "cos") for node in integrand.order if algebra.phi in node.args)
    turn = Span(_SEAM, _SEAM + 1) if is_periodic else UNIT
    return [
        Cell(Chart(algebra, edge, other - edge), integrand, (Span(Fraction(0), half.width), turn))
        for ring in itertools.pairwise(edges)
        for (edge, other), half in zip((ring, ring[::-1]), UNIT.cut(), strict=True)
    ]


def _width(pieces: list[Piece]) -> Ball:
    return sum((spread(piece.integral) for piece in pieces), arb(0))


class _Search:
    """The pieces in `_waiting` and `_finished` tile the disc at all times, so it can stop at any time."""

    def __init__(
        self, frames: list[Frame], disc: Disc, tol: float, points: list[Neighbourhood], clock: Clock
    ) -> None:
        self._frames = {frame.algebra: frame for frame in frames}
        self._disc, self._tol, self._points, self._clock = disc, tol, points, clock
        self._waiting: list[tuple[float, int, Piece]] = []
        self._finished: list[Piece] = []  # those that cannot be improved
        self._count = itertools.count()
        self._size = arb(0)

    def run(self) -> tuple[Ball, str | None]:
        self._add([self._rough(cell) for frame in self._frames.values() for cell in _first_cells(frame)])
        try:
            while self._waiting and not self._is_done():
                for _ in range(1 + len(self._waiting) // _STEPS_APART):
                    self._improve_worst()
        except OutOfTime as stop:
            if not self._total().is_finite():
                self._clock.stop()
                worst = self._waiting[0][-1].cell
                raise NoProof(f"{stop} {self._obstacles(worst).out_of_time(worst)}") from None
            return self._result(str(stop))
        is_only_slivers = all(p.integral.is_zero() or open_switches(p.cell) for p in self._pieces())
        if is_only_slivers and self._total().contains(0):
            return self._result("the integral cannot be told from zero, so it has no relative accuracy")
        return self._result("the formula loses too many digits to rounding, or varies on too fine a scale")

    def _obstacles(self, cell: Cell) -> Obstacles:
        return Obstacles(self._frames[cell.chart.algebra], self._disc)

    def _pieces(self) -> list[Piece]:
        return [piece for *_, piece in self._waiting] + self._finished

    def _total(self) -> Ball:
        return sum((piece.integral for piece in self._pieces()), arb(0))

    def _scale(self, total: Ball) -> Ball:
        self._size = sum((piece.size for piece in self._pieces()), arb(0))
        return total.abs_lower().max(self._size * _CANCELLATION)

    def _is_done(self) -> bool:
        total = self._total()
        aim = self._tol * self._scale(total if total.is_finite() else arb(0)) / 2
        beyond_help = _width(self._finished)
        return total.is_finite() and (spread(total) <= aim or spread(total) < 2 * beyond_help)

    def _result(self, reason: str) -> tuple[Ball, str | None]:
        total = self._total()
        is_narrow = 2 * spread(total) <= max(self._tol, _GOOD_ENOUGH) * self._scale(total)
        return total, None if is_narrow else reason

    def _add(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            width = spread(piece.integral)
            rank = float(width.log()) if width > 0 else -math.inf
            # Unbounded pieces go first, the newest ahead, which soon corners a true singularity.
            rank = rank if piece.integral.is_finite() else math.inf
            heapq.heappush(self._waiting, (-rank, -next(self._count), piece))

    def _rough(self, cell: Cell) -> Piece:
        cell = settled(cell)
        integral = cell.rough_integral()
        if integral.is_finite():
            return Piece(cell, integral, integral.abs_lower())
        if reason := self._obstacles(cell).undefined(cell):
            raise NoProof(reason)
        if (by_levels := integral_by_levels(cell)).is_finite():
            return Piece(cell, by_levels, arb(0))
        near_points = (point.rough_integral(cell) for point in self._points)
        return Piece(cell, next((ball for ball in near_points if ball.is_finite()), integral), arb(0))

    def _improve_worst(self) -> None:
        if not self._waiting:
            return
        if self._clock.share_used > _LATE:
            self._tol = max(self._tol, _LATE_TOLERANCE)
        worst = self._waiting[0][-1]
        better = self._improved(worst)  # the clock may stop this, so the piece is taken out only now
        if not better and not worst.integral.is_finite():
            raise NoProof(self._obstacles(worst.cell).unbounded(worst.cell))
        heapq.heappop(self._waiting)
        self._add(better)
        if not better:
            self._finished.append(worst)

    def _improved(self, piece: Piece) -> list[Piece]:
        cell, is_bounded = piece.cell, piece.integral.is_finite()
        size, rounding = (0, 0) if cell.is_tail or open_switches(cell) else gauss.sample(cell)
        allowance = self._size.max(size) * self._tol * _CELL_SHARE
        if is_bounded:
            allowance = allowance.min(spread(piece.integral) * _LEAST_GAIN)
        outcome = refined(cell, allowance.max(rounding).mid(), is_bounded)
        if isinstance(outcome, list):
            parts = [self._rough(part) for part in outcome]
            # Cutting a sliver into lengths helps only while its bound is loose, and could go on for ever.
            in_vain = (
                is_bounded and is_sliver(cell) and not _width(parts) < _SLIVER_GAIN * spread(piece.integral)
            )
            return [] if in_vain else parts
        gains = not is_bounded or spread(outcome.integral) < spread(piece.integral) / 2
        return [outcome] if gains and outcome.integral.is_finite() else []
