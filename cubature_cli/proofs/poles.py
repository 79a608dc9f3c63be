"""Choose the frame in which the rough places of the integrand are edges or rays, as those need fewest cells.

They are read from the polynomials in the formula. In order of preference, the frame fits:

1. an ellipse on which the integrand is singular;
2. a singular point, which is the zero of a squared distance;
3. one or two chords, which are rays from a pole that lies on them;
4. a peak, if there is no switch.

Each is taken only if it leaves no singular point off the pole. Otherwise the frame is centred, and points
that are singular only in appearance are removed, though that makes the formula dearer.

Any frame gives the same integral.
"""

import contextlib
from fractions import Fraction

from flint import acb

from ..formula.tree import Node
from .balls import Ball
from .complex_parts import ComplexParts, NotSplit
from .even_roots import without_even_roots
from .fans import beside
from .frames import Ellipse, Frame, Frames, Point
from .points import Neighbourhood
from .polynomials import Polynomial, angular_degree, line, quadratic
from .primitives import BRANCHING

_MOST_SWITCHES = 8  # that are tried for an ellipse; each costs a walk over the formula


def choose_frame(frames: Frames) -> tuple[Frame, list[Neighbourhood]]:
    """The frame, and the singular points off its pole."""
    zero = frames.constants.number(0)
    centred, centre = frames.centred(), (zero, zero)
    plain = centred if centred.distance is centred.algebra.r else frames.around(centre)
    switches = [node for node in plain.integrand.order if node.op in ("sign", "floor") and node.variables]

    def is_alone(pole: Point) -> bool:
        """Seen from another pole, the user's r and phi are singular at the centre."""
        return not _stationary_points(frames, frames.around(pole), pole)[0]

    for switch in switches[:_MOST_SWITCHES]:
        if (ellipse := _singular_ellipse(frames, plain, switch)) and is_alone(ellipse.center):
            frame = frames.within(ellipse)
            if 1 in frame.algebra.radii:  # else exact algebra could not follow its constants
                return frame, []
    singular, peaks = _stationary_points(frames, plain, centre)
    poles = singular or (_on_chords(frames, plain, switches) if switches else peaks)
    can_move = len(poles) == 1 and poles[0] != centre and frames.inner.exact == 0
    if can_move and _distance_from_rim(frames, poles[0]) > 0 and is_alone(poles[0]):
        return frames.towards_rim(poles[0]), []
    if singular:
        centred = frames.centred(without_even_roots)
    return centred, [Neighbourhood(centred, frames.around(point)) for point in singular]


def singular_points(frames: Frames) -> list[Point]:
    """The centre comes last. It counts if the integrand is singular there, as seen from another point."""
    zero, make = frames.constants.number(0), frames.constants.make
    centre, aside = (zero, zero), (make("/", frames.outer, 2), zero)
    found = _stationary_points(frames, frames.around(centre), centre)[0]
    return found + [centre] * (centre in _stationary_points(frames, frames.around(aside), aside)[0])


def _constant(frames: Frames, frame: Frame, polynomial: Polynomial) -> Node:
    reduced = frame.algebra.ring.reduced(polynomial)
    return frames.constants.adopt(frame.algebra.expanded(polynomial if reduced is None else reduced))


def _distance_from_rim(frames: Frames, point: Point) -> Ball:
    balls = frames.constants.balls
    return balls(frames.outer) - abs(acb(balls(point[0]), balls(point[1])))


def _singular_ellipse(frames: Frames, frame: Frame, switch: Node) -> Ellipse | None:
    algebra, make, g = frame.algebra, frames.constants.make, switch.args[0]
    polynomial = algebra.polynomial(g) if switch.op == "sign" else None
    if not (polynomial and angular_degree(polynomial) and (found := quadratic(polynomial))):
        return None
    xx, xy, yy, across, up, value = (_constant(frames, frame, part) for part in vars(found).values())
    sign = 1 if frames.constants.balls(xx) > 0 else -1  # of g, outside
    sides = [algebra.replace(frame.integrand, {switch: algebra.number(s)}) for s in (-sign, sign)]
    if not (
        frames.constants.balls(make("/", value, xx)) < 0 and any(beside(algebra, side, g) for side in sides)
    ):
        return None
    # Complete the square: xx·(X − slant·Y)² + rest·Y² = −value.
    slant = make("/", xy, make("*", -2, xx))
    rest = make("-", yy, make("*", xx, make("^", slant, 2)))
    wide, high = (make("^", make("/", make("neg", value), each), Fraction(1, 2)) for each in (xx, rest))
    return Ellipse((across, up), wide, make("*", slant, high), high, is_all=sides[1].exact == 0)


def _on_chords(frames: Frames, frame: Frame, switches: list[Node]) -> list[Point]:
    """If all the switches are on one line, its point nearest the centre; if on two, where they cross."""
    make, lines = frames.constants.make, []
    for switch in switches:
        polynomial = frame.algebra.polynomial(switch.args[0])
        if switch.op != "sign" or len(switches) > 2 or not (found := polynomial and line(polynomial)):
            return []
        lines.append([_constant(frames, frame, part) for part in found])
    a, b, c = lines[0]
    d, e, f = lines[1] if len(lines) == 2 else (make("neg", b), a, frames.constants.number(0))

    def determinant(p: Node, q: Node, u: Node, v: Node) -> Node:
        return make("-", make("*", p, v), make("*", q, u))

    bottom = determinant(a, b, d, e)
    return [(make("/", determinant(b, c, e, f), bottom), make("/", determinant(c, a, f, d), bottom))]


def _stationary_points(frames: Frames, frame: Frame, pole: Point) -> tuple[list[Point], list[Point]]:
    """Those of the quadratics that matter, in the disc but off the pole: zeros, and then peaks.

    The frame's r is the true distance from the pole.
    """
    zeros: dict[Point, None] = {}
    peaks: dict[Point, None] = {}
    for node, can_be_singular in _sums(frame):
        polynomial = frame.algebra.polynomial(node)
        if not (polynomial and (found := quadratic(polynomial)) and (found.across or found.up)):
            continue
        x, y, value = (_constant(frames, frame, part) for part in (found.across, found.up, found.value))
        point = frames.constants.make("+", x, pole[0]), frames.constants.make("+", y, pole[1])
        if not _distance_from_rim(frames, point) < 0:
            (zeros if can_be_singular and frames.constants.balls(value).contains(0) else peaks)[point] = None
    return list(zeros), list(peaks)


def _sums(frame: Frame) -> list[tuple[Node, bool]]:
    """The sums inside a root, a logarithm or a bottom, with True; and inside a real exponential, with False.

    A complex sum stands for its squared size, and an angle for that of its two arguments.
    """
    parts, inside, nodes = ComplexParts(frame.algebra), dict[Node, bool](), frame.integrand.order
    for node in reversed(nodes):
        if node.op in ("/", "angle", *BRANCHING):
            inside |= dict.fromkeys(node.args[1:] if node.op == "/" else node.args, True)
        if node.op != "sign" and (node in inside or (node.op == "exp" and not node.is_complex)):
            inside |= {arg: inside.get(arg, False) or inside.get(node, False) for arg in node.args}
    sums = [(parts.squared_size((node.args[0], node.args[1])), True) for node in nodes if node.op == "angle"]
    for node, can_be_singular in inside.items():
        if node.op in ("+", "-") and node.variables:
            with contextlib.suppress(NotSplit):
                size = parts.squared_size(parts.of(node)) if node.is_complex else node
                sums.append((size, can_be_singular))
    return sums
