"""The time that an easy integral and a scan take, beside the C routines: the peer's time over ours.

f is cheap here, so this measures polycub's own work. No call repeats an earlier one: each has other numbers
in it. Both sides take turns, so that a busy spell slows them alike.
"""

import itertools
import math
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from scipy import special
from scipy.integrate import dblquad

import cubature_cli as pc

from . import families
from .c_peers import PEERS, on_polar_box

TOL = 1e-8
ROUNDS = 7  # each ratio is the median over so many turns
DARKENING, PLANET = 0.6, 0.1
_rng = np.random.default_rng(17)

Work = Callable[[], Any]


def _timed(work: Work) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def _values(results: Iterable[pc.Result]) -> list[float]:
    return [result.value if result.converged else math.nan for result in results]


def _ratio(draw: Callable[[], tuple[Work, Work, Any]], rounds: int = ROUNDS) -> float:
    """`draw` gives our work, the peer's, and the right values. The first turn pays for imports."""
    ratios = []
    for _ in range(rounds + 1):
        ours, theirs, exact = draw()
        (found, our_time), (expected, their_time) = _timed(ours), _timed(theirs)
        exact = expected if exact is None else exact
        np.testing.assert_allclose(_values(found), exact, TOL, equal_nan=False)
        np.testing.assert_allclose(expected, exact, 100 * TOL)  # the peers' own estimates can fall short
        ratios.append(their_time / our_time)
    return median(ratios[1:])


def _pcubature(f: Callable[..., Any], components: int = 1) -> Any:
    def polar(r: Any, phi: Any) -> Any:
        return r * f(r * np.cos(phi), r * np.sin(phi))

    return on_polar_box(polar, "pcubature", TOL, components)[0]


def _tilted_wave(a: float) -> Callable[..., Any]:
    return lambda x, y: np.exp(a * x) * np.cos(y)


def _of_tilted_wave(a: Any) -> Any:
    k = np.sqrt(a**2 - 1 + 0j)
    return (2 * np.pi * special.iv(1, k) / k).real


def single(guise: str) -> float:
    def draw() -> tuple[Work, Work, Any]:
        slopes = _rng.uniform(0.5, 2, 50)
        functions = list(map(_tilted_wave, slopes.tolist()))
        given = functions if guise == "numpy" else [f"exp({a}*x)*cos(y)" for a in slopes]
        return (
            lambda: [pc.integrate(each, tol=TOL) for each in given],
            lambda: [_pcubature(each)[0] for each in functions],
            _of_tilted_wave(slopes),
        )

    return _ratio(draw)


def smooth_scan() -> float:
    def draw() -> tuple[Work, Work, Any]:
        slopes = np.sort(_rng.uniform(0.5, 2, 300))
        return (
            lambda: pc.scan("exp(a*x)*cos(y)", params={"a": slopes}, tol=TOL),
            lambda: _pcubature(lambda x, y: np.exp(slopes[:, None] * x) * np.cos(y), len(slopes)),
            _of_tilted_wave(slopes),
        )

    return _ratio(draw)


def encircled_energy() -> float:
    def draw() -> tuple[Work, Work, Any]:
        radii = np.linspace(0.1, 12, 100) * _rng.uniform(0.99, 1.01)

        def scaled(r: Any, _: Any) -> Any:
            return special.j1(radii[:, None] * r) ** 2 / (np.pi * np.maximum(r, 1e-300))

        return (
            lambda: pc.scan("j1(r)^2/(pi*r^2)", radius="R", params={"R": radii}, tol=TOL),
            lambda: on_polar_box(scaled, "pcubature", TOL, len(radii))[0],
            1 - special.j0(radii) ** 2 - special.j1(radii) ** 2,
        )

    return _ratio(draw)


def lens_by_hand(d: float) -> float:
    """`dblquad` over exactly the part of the star that the planet covers.

    In r and phi about the star's centre, which is several times quicker than limits in x and y.
    """

    def brightness(phi: float, r: float) -> float:
        return r * (1 - DARKENING * (1 - math.sqrt(1 - r * r)))

    def half_angle(r: float) -> float:
        return math.acos(max(-1, min(1, (r * r + d * d - PLANET**2) / (2 * r * d)))) if d else math.pi

    # While the planet covers the centre, the first stretch is of whole rings.
    radii = [0.0, PLANET - d, PLANET + d] if d < PLANET else [d - PLANET, min(d + PLANET, 1)]
    return sum(
        dblquad(brightness, inner, outer, lambda r: -half_angle(r), half_angle, epsabs=0, epsrel=TOL)[0]
        for inner, outer in itertools.pairwise(radii)
        if inner < outer
    )


def light_curve() -> float:
    def draw() -> tuple[Work, Work, Any]:
        distances = np.linspace(0, 1.2 * _rng.uniform(0.99, 1.01), 200)
        params = {"u": DARKENING, "p": PLANET, "d": distances}
        return (
            lambda: pc.scan(
                "1 - u*(1 - sqrt(1 - r^2))", region="hypot(x - d, y) < p", params=params, tol=TOL
            ),
            lambda: list(map(lens_by_hand, distances.tolist())),
            None,
        )

    return _ratio(draw, 3)


def _against_quicker_peer(member: families.Member, guise: str, tol: float) -> float | None:
    """None where neither peer is right."""
    f, seconds = member.python(), []

    def polar(r: Any, phi: Any) -> Any:
        return np.nan_to_num(r * f(r * np.cos(phi), r * np.sin(phi)), posinf=0.0, neginf=0.0)

    for peer in PEERS:
        ((value,), (estimate,)), spent = _timed(lambda peer=peer: on_polar_box(polar, peer, tol))  # type: ignore[misc]
        if max(estimate, abs(value - member.exact)) <= tol * abs(member.exact):
            seconds.append(spent)
    given = member.guises()[guise]
    result, spent = _timed(lambda: pc.integrate(given, tol=tol))
    if result.converged and abs(result.value - member.exact) > tol * abs(member.exact):
        raise RuntimeError(f"{member.formula} is wrong at {tol}, as a {guise}")
    return min(seconds) / spent if seconds else None


def sixteen_families(guise: str, count: int = 2, seed: int = 17) -> float:
    """Each member is drawn afresh for each tolerance."""
    pc.integrate(lambda x, y: abs(np.array(x) - 0.1) ** 0.5, tol=1e-3)  # pays for late imports
    everything: list[float] = []
    for family in families.FAMILIES:
        cases = zip(families.members(family, 2 * count, seed), itertools.cycle((1e-4, 1e-8)))
        ratios = [ratio for member, tol in cases if (ratio := _against_quicker_peer(member, guise, tol))]
        print(f"{family.__name__:15}{guise:11}" + "".join(f"{ratio:8.2g}" for ratio in ratios))
        everything += ratios
    return geometric_mean(everything)


ROWS: dict[str, tuple[str, Callable[[], float], float]] = {
    "numpy": ("`exp(a*x)*cos(y)` as a numpy function: `pcubature`", lambda: single("numpy"), 0.2),
    "formula": ("the same as a formula", lambda: single("formula"), 0.2),
    "families": (
        "16 families as numpy functions: the quicker C peer",
        lambda: sixteen_families("numpy"),
        0.6,
    ),
    "black-boxes": ("the same as black boxes", lambda: sixteen_families("black box"), 0.3),
    "scan": ("a scan of 300 smooth formulas: `pcubature` on a vector", smooth_scan, 0.25),
    "radii": ("encircled energy at 100 radii: the same, scaled to one disc", encircled_energy, 0.1),
    "transit": ("a light curve of 200 points: `dblquad` given the lens's limits", light_curve, 1),
}


def measure(names: Sequence[str] = ()) -> list[tuple[str, float, float]]:
    """Measures that must be at least their targets."""
    chosen = [ROWS[name] for name in names or ROWS]
    return [(f"the peer's time / ours, {text}", work(), target) for text, work, target in chosen]


if __name__ == "__main__":
    for text, found, target in measure(sys.argv[1:]):
        print(f"{text}: {found:.3g} (at least {target})")
