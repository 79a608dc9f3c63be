"""A picture of measured data: the surface that was integrated, over the region that was integrated."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ...base.arrays import Array
from ...base.errors import printable
from ...formula.values import evaluate
from ...rules.rule import Rule
from ...samples import SampleMap
from ..sample_tables import with_estimate
from .canvas import panels, set_title
from .discs import dots, frame

_RADII, _ANGLES = 160, 480  # cells of the picture, each about two pixels wide
_MOST_DOTS = 3000  # more would hide the surface
_LONGEST_LABEL = 40


def _label(name: object, unit: str) -> str:
    text = f"{name} ({unit})" if unit and unit not in str(name) else str(name)
    return printable(text)[:_LONGEST_LABEL]


def _draw_surface(axes: Axes, sample: SampleMap) -> ScalarMappable:
    """Blank outside the region. The view closes in on a region that is a small part of its disc."""
    rule = sample.result.rule
    disc = rule.disc
    if sample.surface is None:  # an exported rule sums its values, and interpolates nothing
        return axes.scatter(rule.x, rule.y, 40, sample.result.values, rasterized=True)
    fineness = 1 if sample.region is None else 2  # a region's edge does not follow the cells
    r, phi = (
        disc.r(np.linspace(0, 1, fineness * _RADII + 1)),
        np.linspace(0, 2 * np.pi, fineness * _ANGLES + 1),
    )
    middles = (r[1:] + r[:-1]) / 2, (phi[1:] + phi[:-1]) / 2
    heights = sample.surface(*middles)
    if sample.region is not None:
        is_inside = evaluate(sample.region, disc, middles[0][:, None], middles[1]) > 0
        heights = np.where(is_inside, heights, np.nan)
        if is_inside.any():
            x, y = (each[is_inside] for each in disc.xy(middles[0][:, None], middles[1]))
            margin = 0.06 * max(np.ptp(x), np.ptp(y)) + disc.radius / _RADII
            axes.set(xlim=(x.min() - margin, x.max() + margin), ylim=(y.min() - margin, y.max() + margin))
    return axes.pcolormesh(*disc.xy(r[:, None], phi), np.ma.masked_invalid(heights), rasterized=True)


def _shades(image: ScalarMappable, rule: Rule) -> Array:
    """Where the surface's cell under each point lies on the colour scale."""
    disc = rule.disc
    heights: Array = np.ma.asarray(image.get_array())
    radii, angles = heights.shape
    ring = np.clip((rule.r - disc.inner_radius) / disc.width * radii, 0, radii - 1).astype(int)
    spoke = np.floor(rule.phi / (2 * np.pi) * angles).astype(int) % angles
    return np.ma.filled(image.norm(heights[ring, spoke]), np.nan)


def _share_scales(samples: list[SampleMap], images: list[ScalarMappable]) -> None:
    """The blocks of one quantity get one colour scale. A time and a voltage each keep their own."""
    alike: dict[tuple[str, str, str], list[ScalarMappable]] = {}
    for sample, image in zip(samples, images, strict=False):
        name = sample.result.quantity or sample.result.column
        alike.setdefault((name, sample.unit, sample.test), []).append(image)
    for group in alike.values():
        scale = Normalize()
        scale.autoscale(np.concatenate([np.ma.asarray(image.get_array()).compressed() for image in group]))
        for image in group:
            image.set_norm(scale)


def draw_samples(path: Path, samples: list[SampleMap]) -> None:
    has_blocks = len({sample.result.block for sample in samples}) > 1
    with panels(path, len(samples)) as all_axes:
        images = []
        for axes, sample in zip(all_axes, samples, strict=False):
            frame(axes, sample.result.rule.disc)
            images.append(_draw_surface(axes, sample))
        _share_scales(samples, images)
        for axes, sample, image in zip(all_axes, samples, images, strict=False):
            result, rule = sample.result, sample.result.rule
            name = result.quantity or result.column
            bar = axes.figure.colorbar(image, ax=axes, shrink=0.85)
            bar.set_label(_label(name, sample.unit), parse_math=False)
            if sample.surface is not None and result.points <= _MOST_DOTS:
                dots(axes, rule.disc, rule.r, rule.phi, _shades(image, rule))
            axes.set_xlabel(_label(sample.axes.x, sample.axes.unit), parse_math=False)
            axes.set_ylabel(_label(sample.axes.y, sample.axes.unit), parse_math=False)
            if sample.axes.y_runs_down:
                axes.invert_yaxis()
            block = result.label or (f"block {result.block}" if has_blocks else "")
            if result.mean is None:
                found = f"integral {with_estimate(result.value, result.error_estimate)}"
            else:
                found = f"mean {with_estimate(result.mean, result.mean_error_estimate)}"
            set_title(axes, f"{block}: {name}" if block else name, found)
