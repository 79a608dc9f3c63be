"""Add pieces of the tail, until the rest is negligible or can be extrapolated.

An oscillation would spoil the extrapolation. So the partial sums of an oscillating tail are not cut off
sharply, but faded out over a further annulus. What oscillates then cancels, to more digits than any power of
r, and only the powers are left. Fading would also give a value to a tail that converges only conditionally,
so |f·w| itself must be seen to fall fast enough.
"""

import math
from dataclasses import replace

import numpy as np

from ...adaptive.goal import Answer
from ...base.arrays import Array
from .extrapolation import limit, ratios, rest_if_dying, steady_ratio
from .outline import Outline
from .pieces import RATIO, Pieces
from .product import Product
from .sums import EACH_SHARE, REST_SHARE, Aim, plus, unfinished

_OSCILLATING_RATIO = 2**0.5  # such pieces cost ever more, so the steps are short
_FADING = 2.5  # the ratio of a fading annulus. Wider ones cancel better, but reach further
_COMPARED = 4  # pieces, from which the tail's fall is judged
_DYING = 0.5  # a power of the distance: pieces that fall faster, and are not slowing, are dying out
_LEVEL = 0.99  # a ratio that shows, if it lasts, that they do not fall at all
_SLOW = 0.1  # a last power below this may be a logarithm's, so the tail is followed to the end
_SLOW_ON_A_RIDGE = 0.7  # the same where the survey cannot see the tail, and the power is taken nearby
_MOST_SLOW_PIECES = 8  # of a slow tail that oscillates or is a ridge, and cannot be followed to the end
_UNSEEN = 10.0  # times all the mass that the survey saw from there on: such a piece holds a ridge
_ON_ITS_LAW = 3.0  # the factor by which the envelope of an oscillating tail may stray from its power
_RUN = 4  # octaves, over which the survey shows what share of the tail does not cancel
_BEAT = 8.0  # over the root of their samples: four times the scatter in the difference of two such shares

# Distances along each ray, over the first. Their steps differ, lest a period fit them all.
_PROBE = 1 + np.outer(0.89 ** np.arange(6), np.linspace(0, 1, 32))
_PROBED_AT = 64  # times the distance where the tail starts: whatever was dying out has gone by then
_PROBED_RAYS = np.array([0.37, 2.1, 0, np.pi / 2, np.pi, 3 * np.pi / 2])[:, None]  # ridges run along axes
_FEWEST_TURNS = 6  # of a third difference along the probe: a sum of a few powers has fewer than it has terms
_ROUNDING = 1e-12


def oscillates(product: Product, start: float) -> bool:
    points = product.offsets(_PROBED_AT * start * _PROBE, _PROBED_RAYS)
    values = product(points.ravel(), without_rounding=True)
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0).reshape(-1, _PROBE.shape[1])
    third = np.diff(values.real + values.imag, 3)
    signs = np.sign(third) * (abs(third) > _ROUNDING * abs(values).max(axis=1, keepdims=True))
    return bool(((signs[:, 1:] * signs[:, :-1] < 0).sum(axis=1) >= _FEWEST_TURNS).any())


class Tail:
    """All beyond the distance `start`."""

    def __init__(self, product: Product, outline: Outline, pieces: Pieces, start: float) -> None:
        self._outline, self._survey, self._pieces, self._start = outline, outline.survey, pieces, start
        self._is_whole, self._inner_radius = product.is_whole, product.disc.inner_radius
        self._is_cut_off = outline.reach < product.furthest
        self._oscillates = _PROBED_AT**2 * start < outline.reach and oscillates(product, start)
        self._step = _OSCILLATING_RATIO if self._oscillates else RATIO
        self._is_slow = self._survey.last_power is not None and self._survey.last_power < _SLOW

    def added_to(self, total: Answer, aim: Aim) -> Answer:
        start, reach = self._start, self._outline.reach
        care = (1 - self._step ** -(self._survey.last_power or 1.0)) ** 2  # extrapolating magnifies errors
        sums: list[Array] = []
        lasts: list[Answer] = []  # the last piece of each sum
        sizes, best = [total.l1_norm], None
        while start < reach:
            if total.is_cut_short or not self._pieces.has_room:
                break
            end, tolerances = (
                min(self._grown(start, self._step), reach),
                (care * aim.tol, care * aim.atol(total)),
            )
            piece = self._pieces.integrate(start, end, *tolerances)
            sizes.append(piece.l1_norm)
            total, allowed = plus(total, piece), REST_SHARE * aim.allowed(total)
            rest = rest_if_dying(sizes, self._step**-_DYING) + 2 * self._survey.mass_beyond(end)
            is_negligible = (rest <= allowed) & (not self._is_slow)
            if is_negligible.all():
                return _better(best, replace(total, error=total.error + rest))
            if self._oscillates:
                lasts.append(self._pieces.integrate(end, self._grown(end, _FADING), *tolerances, fades=True))
            else:
                lasts.append(piece)
            so_far = plus(total, lasts[-1]) if self._oscillates else total
            sums.append(so_far.value)
            is_last = not self._is_cut_off and RATIO * end > reach
            if (
                len(sums) >= _COMPARED
                and so_far.is_trusted
                and (is_last or self._keeps_its_law(start, allowed))
            ):
                value, error = self._extrapolated(sums, lasts[-_COMPARED:])
                value, error = (
                    np.where(is_negligible, total.value, value),
                    np.where(is_negligible, rest, error),
                )
                if np.isfinite(error).all():
                    best = _better(best, replace(so_far, value=value, error=total.error + error))
                if best and ((error <= allowed).all() or (total.error >= best.error).all()):
                    return best
            if is_last or self._is_hopeless(lasts, start):
                reason = f"f·w falls too slowly to be followed beyond r = {end:.2g}, and may have no integral"
                return best or unfinished(total, total.l1_norm, reason)
            start, total = end, replace(total, is_cut_short=so_far.is_cut_short)
        else:
            return replace(total, error=total.error + self._survey.mass_beyond(reach))
        if best:
            return replace(best, is_cut_short=True)
        return unfinished(total, sizes[-1] + self._survey.mass_beyond(start))

    def _grown(self, distance: float, ratio: float) -> float:
        """Away from the inner rim it is the radius that grows in this ratio, as a tail is a power of that."""
        inner = self._inner_radius
        return ratio * distance if distance < inner else ratio * (inner + distance) - inner

    def _extrapolated(self, sums: list[Array], lasts: list[Answer]) -> tuple[Array, Array]:
        l1_norms, values = (
            np.array([getattr(each, name) for each in lasts]) for name in ("l1_norm", "value")
        )
        if self._oscillates:  # their ∫|f·w| is too rough to show a drift, but the survey has the last power
            power = self._survey.last_power
            ratio = np.prod(ratios(l1_norms), axis=0) ** (1 / (len(lasts) - 1))
            slowest = self._step ** -(_SLOW_ON_A_RIDGE if power is None else _SLOW)
            ratio = np.where(ratio < slowest, np.maximum(ratio, self._step ** -(power or math.inf)), np.nan)
        else:  # a value is known far better than ∫|f·w| is, and will do as well if little cancels in it
            ratio = steady_ratio(np.where((abs(values) > l1_norms / 2).all(axis=0), abs(values), l1_norms))
        value, error = limit(sums, ratio)
        return value, error + sum(each.error for each in lasts) / (1 - ratio) ** 2

    def _is_hopeless(self, lasts: list[Answer], start: float) -> bool:
        """Whether the last pieces are level; or fall so slowly that cost or rounding would end them first."""
        is_long = len(lasts) >= _MOST_SLOW_PIECES
        if self._is_slow:
            return self._oscillates and is_long
        count = math.ceil(_COMPARED * math.log(RATIO, self._step))  # over the same distance either way
        if len(lasts) < count:
            return False
        last = lasts[-1].l1_norm
        ratio = ratios([lasts[-count].l1_norm, last])[0] ** (1 / (count - 1))
        is_a_ridge = last > _UNSEEN * self._survey.mass_beyond(start)
        return bool(((ratio > _LEVEL) | (is_long & is_a_ridge & (ratio > self._step**-_DYING))).any())

    def _keeps_its_law(self, distance: float, allowed: Array) -> bool:
        """Whether the tail may be extrapolated from the piece that starts here.

        A formula has nothing left to change it. Any other function is followed as far as it is seen to
        matter, unless it oscillates, which makes that too costly: then the survey must show one power.
        """
        survey = self._survey
        if self._is_slow or (self._oscillates and self._beats(distance, allowed)):
            return False
        if self._is_whole or (2 * survey.mass_beyond(distance / RATIO) <= allowed).all():
            return True
        if not self._oscillates or survey.last_power is None:
            return False
        envelope = np.maximum(survey.envelope[:-1], survey.envelope[1:])[survey.edges[:-1] > distance]
        law = envelope[0] * 2.0 ** (-survey.last_power * np.arange(len(envelope)))
        matters = np.maximum(envelope, law) > EACH_SHARE * (survey.scale * allowed).min()
        return bool((abs(np.log(envelope / law))[matters] < math.log(_ON_ITS_LAW)).all())

    def _beats(self, distance: float, allowed: Array) -> bool:
        """Whether what does not oscillate here begins to further out, as in a product of two close waves."""
        shares, starts = self._survey.net_shares(distance, _RUN)
        masses = np.transpose([self._survey.mass_beyond(start / 2**_RUN) for start in starts])
        has_changed = abs(shares - shares[:, :1]) > _BEAT / math.sqrt(_RUN * self._survey.per_octave)
        return bool((has_changed & (masses > allowed[:, None])).any())


def _better(first: Answer | None, second: Answer) -> Answer:
    return second if first is None or (second.error <= first.error).any() else first
