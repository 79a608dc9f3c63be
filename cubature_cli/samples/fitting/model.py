"""What a field is likely to be, given its values at some nodes; and so what a rule's error on it is.

The field is taken as a Gaussian process: a series with normal coefficients from `priors`, plus one shape from
`walls` with a normal height, plus independent noise. A *hypothesis* is one prior, one level of noise and one
shape. Each counts by its likelihood, at the scale that suits the values best.

A rule's error on each term is known exactly. So under each hypothesis, its error on the field is a normal
variable, whose mean and variance take only linear algebra:

1. A QR factorisation of the terms at the nodes sets the *free* terms apart, which may be of any size.
2. For each prior, the rest of the values is independent along some *axes*, the eigenvectors of its
   covariance. Noise only adds to their eigenvalues.
3. A shape adds a matrix of rank one to that covariance, which the Sherman–Morrison formula inverts.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...base.arrays import Array
from ...base.disc import Disc
from ...weights.weight import Weight
from .angular import waves
from .layout import LineLayout, PointLayout
from .priors import HIGHEST_SINGLE, Priors, priors_for
from .walls import POWERS_OF_R, shapes, smooth_shapes

MOST_MODELLED = 2000  # points: six for each term

# Chosen on the TUNING fields of benchmarks/, as the constants of `estimate` and `trend` were.
_CHANCE_OF_SHAPE = 0.4  # before the values are seen, for all the shapes together
_HEIGHT = 1.0  # a shape's standard deviation, in those of the values
_NOISY = 0.03  # of the values' deviation. With more noise than this, a field counts as rough
# A level and a height take two radii, so one of many shapes may fit three by luck. Any but the paraboloid is
# then taken to be off by this share of its height; on more radii, by less, as the cube of those to spare.
_DOUBT_ON_THREE = 0.1
# No hypothesis is quite true of a real field, so the likelihoods are trusted only to this power.
_TRUST = 0.8

_NOISE = np.geomspace(1e-15, 1e2, 35)  # variances: from the rounding of an eigenvalue, to pure noise
# Of the values' deviation. Values that are exactly alike round each ring would otherwise be so likely under a
# prior with no angle that their fit along the radius would count for nothing.
_LEAST_NOISE = 3e-7
_CANCELLED = 1e-13  # of a sum of squares: what is left of it when a shape explains it all
_MODELS_KEPT = 4  # for the next file or call that has the same points; each may take 40 MB
_RADII = 1000  # for a rough mean over an annulus
_SAME_RADIUS = 6  # decimals
_BELIEFS_KEPT = 8  # of half a megabyte each
_EXACT = 1e-9  # of the values, or of Σ|weights|: less is rounding
_DEPENDENT = 1e-7  # of the largest singular value: terms that differ by less at the nodes are one
_NODES_AT_ONCE = 5000  # 14 MB of terms


@dataclass(frozen=True)
class RuleErrors:
    """What the model needs to know of one rule. The series has the scale 1."""

    weights: Array
    on_terms: Array  # its error on each term
    on_free: Array  # its error for each part of the values along the free terms
    covariances: Array  # by prior and axis: of its error on the series with the values
    variances: Array  # by prior and noise: of its error on the series, given the values
    on_shapes: Array  # by hypothesis: its error on the shape, less what the series would account for


@dataclass(frozen=True)
class Belief:
    """What some values say of each hypothesis. The arrays run over priors, levels of noise and shapes."""

    chances: Array
    scales: Array  # the variance of the series
    height_variances: Array  # of the shape's height given the values, over that scale
    noises: Array  # the variance of the noise
    roughness: float  # the chance that the field is rough, is noisy, or has a wall layer or a cusp


@dataclass(frozen=True)
class Frame:
    """Where the terms lie: between the radii `hub` and `rim`, with their angles counted from `angle`."""

    hub: float
    rim: float
    angle: float = 0.0
    tilt_reach: float = math.inf  # beyond this radius, the field is assumed not to vary with the angle


class FieldModel:
    """The process at one layout's nodes. It holds nothing of w.

    The terms are the free ones, the rest of the series, and the shapes, in that order.
    """

    def __init__(self, r: Array, phi: Array, priors: Priors, frame: Frame) -> None:
        self._r, self._phi, self._frame, self._hub = r, phi, frame, frame.hub / frame.rim
        self._priors, self._stride, self._free = priors, priors.stride or 1, priors.free
        self.seen = np.arange(len(r))
        if len(r) > MOST_MODELLED:
            self.seen = np.random.default_rng(0).choice(len(r), MOST_MODELLED, replace=False)
        self.rings = np.unique((r[self.seen] / frame.rim).round(_SAME_RADIUS), return_inverse=True)[1]
        self._basis, self._triangle = np.linalg.qr(self._terms(self.seen))
        self._series, self._shapes = np.split(self._triangle[self._free :], [self._free, len(priors.n)], 1)[
            1:
        ]
        spreads = (self._series @ prior for prior in priors.spreads)
        sizes, self._axes = np.linalg.eigh([spread @ spread.T for spread in spreads])
        self.freedom = len(self.seen) - self._free
        self._noise = _NOISE * math.sqrt(len(self.seen))
        self._precisions = 1 / (sizes.clip(0)[:, None] + self._noise[:, None])  # by prior, noise and axis
        unspanned = self.freedom - sizes.shape[1]
        self._log_volumes = unspanned * np.log(self._noise) - np.log(self._precisions).sum(axis=2)
        self._shapes_along = self._axes.swapaxes(1, 2) @ self._shapes  # by prior, axis and shape
        self._shape_squares = self._precisions @ self._shapes_along**2
        self._shape_doubt = _DOUBT_ON_THREE / max(self.rings.max() - 1, 1) ** 3
        self._beliefs: dict[tuple[bytes, float], Belief] = {}

    def _products(self, r: Array, modes: Array) -> Array:
        """By row and term, from each row's radius, and its exp(−ikφ) by k or the integral of that."""
        modes = np.where((r[:, None] > self._frame.tilt_reach) & (np.arange(modes.shape[1]) > 0), 0, modes)
        r = r / self._frame.rim
        series = self._priors.radial(r, self._hub) * self._priors.angular(modes)
        return np.hstack([series, shapes(r, self._hub) * modes[:, :1].real])

    def _waves(self, phi: Array) -> Array:
        return waves(self._stride * (phi - self._frame.angle), self._priors.highest_mode + 1).T

    def terms_at(self, r: Array, phi: Array) -> Array:
        return self._products(r, self._waves(phi))

    def _terms(self, nodes: Array) -> Array:
        return self.terms_at(self._r[nodes], self._phi[nodes])

    def integrals(self, weight: Weight) -> Array:
        """Of each term against w."""
        tau, q = weight.cut_at(self._stride * self._priors.highest_mode).quadrature(HIGHEST_SINGLE)
        turned = q * np.exp(1j * self._frame.angle * np.arange(q.shape[1]))
        return self._products(weight.disc.r(tau), turned[:, :: self._stride]).sum(axis=0)

    def _weighed(self, by_axis: Array) -> Array:
        """Σ precision·by_axis over the axes, by prior and noise, with room for shapes."""
        return self._precisions @ by_axis[:, :, None]

    def _against_shapes(self, by_axis: Array) -> Array:
        return self._precisions @ (by_axis[:, :, None] * self._shapes_along)

    def _parts(self, values: Array) -> tuple[Array, Array, Array]:
        """Along the free terms; along each prior's axes; and by node, what no term spans."""
        values = values[self.seen]
        parts = values @ self._basis
        unspanned = (values - self._basis @ parts) * (len(values) > len(parts))
        return parts[: self._free], parts[self._free :] @ self._axes, unspanned

    def errors_of(self, weights: Array, integrals: Array) -> RuleErrors:
        batches = np.array_split(np.flatnonzero(weights), len(weights) // _NODES_AT_ONCE + 1)
        on_terms = sum(weights[nodes] @ self._terms(nodes) for nodes in batches) - integrals
        # The free terms take up a part of each other term at the nodes, and so does the rule's error.
        free, priors = self._free, self._priors.spreads
        on_free = np.linalg.lstsq(self._triangle[:free, :free].T, on_terms[:free])[0]
        misses = on_terms[free:] - on_free @ self._triangle[:free, free:]
        on_series, on_shapes = np.split(misses, [self._series.shape[1]])
        by_variable = np.array([on_series @ prior for prior in priors])
        by_term = np.array([prior @ each for prior, each in zip(priors, by_variable, strict=True)])
        covariances = ((by_term @ self._series.T)[:, None] @ self._axes)[:, 0]
        variances = (by_variable**2).sum(axis=1)[:, None, None] - self._weighed(covariances**2)
        on_shapes = on_shapes - self._against_shapes(covariances)
        return RuleErrors(weights, on_terms, on_free, covariances, variances.clip(0), on_shapes)

    @cached_property
    def empty_rule(self) -> RuleErrors:
        """A rule of no weights, for the mean from the hub to the rim at the nodes' own angles.

        Its error is that mean itself, but for the sign.
        """
        r = np.sqrt(np.linspace(self._frame.hub**2, self._frame.rim**2, 2 * _RADII + 1)[1::2])
        modes = self._waves(self._phi[self.seen]).mean(axis=0)
        return self.errors_of(
            np.zeros(len(self._r)), self._products(r, np.tile(modes, (len(r), 1))).mean(axis=0)
        )

    def is_polynomial(self, rule: RuleErrors, values: Array) -> bool:
        """Whether the values are those of a quadratic, or of a polynomial that the rule integrates exactly.

        Round a hub that includes a cubic in r, but not where so few radii would fit any values.
        """
        is_exact, values = abs(rule.on_terms) <= _EXACT * abs(rule.weights).sum(), values[self.seen]
        parts, series = values @ self._basis, len(self._priors.n)
        is_exact[:series] |= self._priors.n <= 2
        if abs(values - self._basis @ parts).max() > _EXACT:
            return False
        for powers in range(1, len(POWERS_OF_R) + 1):
            terms = self._triangle[:, np.flatnonzero(is_exact[: series + 1 + powers])]
            coefficients, _, rank, _ = np.linalg.lstsq(terms, parts, _DEPENDENT)
            if abs(parts - terms @ coefficients).max() <= _EXACT:
                return powers == 1 or bool(rank < len(parts))
        return False

    def belief(self, values: Array, least_noise: float = _LEAST_NOISE) -> Belief:
        """The values should be of order 1, and not all alike."""
        key = values.tobytes(), least_noise
        if key not in self._beliefs:  # the surface and its estimate ask in turn, and a scan asks again
            kept = list(self._beliefs.items())[1 - _BELIEFS_KEPT :]
            self._beliefs = dict([*kept, (key, self._weigh_hypotheses(values, least_noise))])
        return self._beliefs[key]

    def _weigh_hypotheses(self, values: Array, least_noise: float) -> Belief:
        _, along, unspanned = self._parts(values)
        variance, noise = values.var(), self._noise[:, None]
        outside = unspanned @ unspanned + self.freedom * variance * least_noise**2
        squares, explained = self._weighed(along**2) + outside / noise, self._against_shapes(along) ** 2
        # A height's variance is given in that of the values, so it needs the series' scale beside the shape.
        beside = np.maximum(squares - explained / (self._shape_squares + 1e-300), _CANCELLED * squares)
        heights = _HEIGHT**2 * variance * max(self.freedom - 1, 1) / beside
        growth = 1 + heights * self._shape_squares
        scales = np.maximum(squares - explained * heights / growth, _CANCELLED * squares) / self.freedom
        costs = self._log_volumes[:, :, None] + np.log(growth) + self.freedom * np.log(scales)
        chances = np.exp((costs.min() - costs) * _TRUST / 2)  # the costs are −2·log of the likelihood
        chances[:, :, 0] *= (1 / _CHANCE_OF_SHAPE - 1) * (chances.shape[2] - 1)
        chances /= chances.sum()
        quiet = chances * (scales * noise < _NOISY**2 * variance)
        smooth = quiet[: self._priors.smooth, :, smooth_shapes(self._hub)].sum()
        return Belief(chances, scales, heights / growth, scales * noise, float(1 - smooth))

    def errors(self, rule: RuleErrors, belief: Belief, values: Array) -> tuple[Array, Array]:
        """The mean and the variance of the rule's error but for the noise, by hypothesis."""
        free, along, _ = self._parts(values)
        heights = belief.height_variances * self._against_shapes(along)
        means = rule.on_free @ free + self._weighed(rule.covariances * along) + heights * rule.on_shapes
        variances = belief.scales * (rule.variances + belief.height_variances * rule.on_shapes**2)
        variances[:, :, 2:] += (self._shape_doubt * abs(rule.weights).sum() * heights[:, :, 2:]) ** 2
        return means, variances

    def mean_error(self, rule: RuleErrors, belief: Belief) -> Array:
        """Weights by node, whose sum against the values is the mean of `errors` over the hypotheses."""
        by_shape = belief.chances * belief.height_variances * rule.on_shapes
        by_noise = belief.chances.sum(axis=2, keepdims=True) * rule.covariances[:, None]
        along = (self._precisions * (by_noise + by_shape @ self._shapes_along.swapaxes(1, 2))).sum(axis=1)
        weights = np.zeros(len(self._r))
        weights[self.seen] = self._basis @ np.append(rule.on_free, (self._axes @ along[:, :, None]).sum(0))
        return weights

    def coefficients(self, belief: Belief, values: Array) -> Array:
        """The mean of each term's coefficient over the hypotheses."""
        free, along, _ = self._parts(values)
        heights = belief.chances * belief.height_variances * self._against_shapes(along)
        left = belief.chances.sum(axis=2, keepdims=True) * along[:, None]
        left = (self._precisions * (left - heights @ self._shapes_along.swapaxes(1, 2))).sum(axis=1)
        by_term = (self._axes @ left[:, :, None])[:, :, 0] @ self._series
        pairs = zip(self._priors.spreads, by_term, strict=True)
        others = np.append(sum(prior @ (each @ prior) for prior, each in pairs), heights.sum(axis=(0, 1)))
        own, shared = np.split(self._triangle[: self._free], [self._free], axis=1)
        return np.append(np.linalg.lstsq(own, free - shared @ others)[0], others)

    def residuals(self, belief: Belief, values: Array) -> Array:
        """At the nodes that are seen: the values less the field that they are likely to have come from."""
        return values[self.seen] - self._basis @ (self._triangle @ self.coefficients(belief, values))


@lru_cache(_MODELS_KEPT)
def _kept_model(r: bytes, phi: bytes, priors: Priors, frame: Frame) -> FieldModel:
    return FieldModel(np.frombuffer(r), np.frombuffer(phi), priors, frame)


def field_models(layout: PointLayout, disc: Disc) -> list[FieldModel]:
    """For the least annulus that holds both the points and the disc."""
    frame = Frame(min(float(layout.r.min()), disc.inner_radius), max(layout.reach, disc.radius))
    if isinstance(layout, LineLayout):
        frame = replace(frame, angle=layout.angle, tilt_reach=layout.tilt_reach)
    nodes = layout.r.tobytes(), layout.phi.tobytes()
    return [_kept_model(*nodes, priors, frame) for priors in priors_for(layout)]
