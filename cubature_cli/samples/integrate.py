"""Integrate each block and series of a file."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from ..base.arrays import Array
from ..base.disc import Disc
from ..base.errors import InputError, quoted
from ..base.limits import whole_number
from ..base.spelling import setting, settings
from ..formula.tree import Node
from ..functions.parameters import Params, Point
from ..integrator.named import read_function
from ..integrator.statement import Statement
from ..rules.rule import Rule
from .codes import code_note, suspected_codes
from .fitting.fitter import Fitted, Fitter
from .formulas import UnknownColumn, function_series, named_columns, split_weight
from .given import DOMAIN_KEYS, check_not_a_patch, given_disc, settled_disc, single_statement
from .points import Axes, Block, Lattice, Points, Series, resolution
from .reading.blocks import SampleFile
from .reading.limits import MOST_CELLS
from .reading.options import Options, condition, coordinate_settings, texts
from .reading.table import listed
from .result import SampleResult, summed

_BLOCKS_NAMED = 8  # in one note, which should fit a line
_AT_THE_WALL = 0.999  # of its radius: x and y of three digits put a point on the wall no better

_Note = tuple[str, int, str | None]  # its text, its block, and its column if it has one


@dataclass(frozen=True)
class SampleMap:
    """A result, with what a picture of it needs."""

    result: SampleResult
    surface: Callable[[Array, Array], Array] | None  # by r and phi; an exported rule has none
    region: Node | None
    axes: Axes
    unit: str  # of the values
    test: str = ""  # what the block measures, where a column such as `Test` says so


@dataclass(frozen=True)
class FileResults:
    """All that one file gives, in file order. `notes` has each note once."""

    maps: list[SampleMap]
    notes: list[str]

    @property
    def results(self) -> list[SampleResult]:
        return [each.result for each in self.maps]


def _exported(block: Block, weights: Array, series: list[Series]) -> list[tuple[Series, Fitted]]:
    points = block.points
    assert isinstance(points, Points)
    rule = Rule(Disc(float(points.r.max()), 0.0, points.center or (0.0, 0.0)), points.r, points.phi, weights)
    total = float(weights.sum())
    if abs(total) <= np.abs(weights).sum() * 1e-13 + resolution(weights) * len(weights) ** 0.5:
        total = 0.0
    layout = (
        f"an exported rule of {len(weights)} nodes, from r = {points.r.min():.5g} to {points.r.max():.5g}"
    )
    notes = (layout, "no error estimate: the file does not say which weight its rule was built for")
    return [
        (each, Fitted(replace(summed(rule, total, each.values, layout), notes=notes), None))
        for each in series
    ]


def _gathered(notes: list[_Note], results: list[SampleResult]) -> list[str]:
    """Each note once, naming its blocks or columns unless it holds for all of them."""
    owners: dict[str, list[tuple[int, str | None]]] = {}
    for text, block, column in notes:
        owners.setdefault(text, []).append((block, column))
    columns: dict[int, set[str | None]] = {}
    for result in results:
        columns.setdefault(result.block, set()).add(result.column)
    lines = []
    for text, places in owners.items():
        blocks = list(dict.fromkeys(block for block, _ in places))
        labels = list(dict.fromkeys(column for _, column in places if column is not None))
        scope = []
        if set(blocks) < set(columns):
            others = " and others" if len(blocks) > _BLOCKS_NAMED else ""
            scope.append(f"block {', '.join(map(str, blocks[:_BLOCKS_NAMED]))}{others}")
        if labels and len(places) < sum(len(columns[block]) for block in blocks):
            scope.append(f"column {listed(labels)}")
        lines.append(f"{', '.join(scope)}: {text}" if scope else text)
    return lines


class FileIntegrator:
    """Integrates a file's samples as a statement says, at any point of its scan. `-` is standard input."""

    def __init__(
        self,
        path: str,
        statement: Statement,
        *,
        columns: Sequence[str] = (),
        angle_unit: Literal["deg", "rad"] | None = None,
        x_column: str | None = None,
        y_column: str | None = None,
        r_column: str | None = None,
        angle_column: str | None = None,
        decimal: Literal[".", ","] | None = None,
        sheet: str | None = None,
        missing: Sequence[str | float] = (),
        pitch: str | float | Sequence[float] | None = None,
        image: bool | None = None,
        group_by: str | Sequence[str] = (),
        where: str | Sequence[str] = (),
        block: str | int | Sequence[str | int] | None = None,
        header_row: str | int | None = None,
        transpose: bool | None = None,
    ) -> None:
        given = {"x": x_column, "y": y_column, "r": r_column, "angle": angle_column}
        named = tuple((role, name) for role, name in given.items() if name is not None)
        if (x_column or y_column) and (r_column or angle_column):
            raise InputError(f"give {coordinate_settings()}, but not both kinds")
        if header_row is not None:
            header_row = whole_number(setting("header_row"), header_row, 0, MOST_CELLS)
        self._options = Options(
            columns=tuple(columns),
            angle_unit=angle_unit,
            named=named,
            decimal=decimal,
            sheet=sheet,
            missing=missing,
            pitch=pitch,
            image=bool(image),
            has_functions=bool(statement.functions),
            group_by=texts(group_by),
            where=tuple(map(condition, texts(where))),
            block=texts(block),
            header_row=header_row,
            transpose=bool(transpose),
        )
        self._file, self._statement, self._fitter = SampleFile(path, self._options), statement, Fitter()
        self._codes: dict[tuple[int, str], list[float]] = {}  # by block and column, once for a whole scan

    def at(self, point: Point = ()) -> FileResults:
        """One result for each block and series. A block that lacks a column of a formula is skipped."""
        maps: list[SampleMap] = []
        notes: list[_Note] = []
        lacking: list[tuple[int, UnknownColumn]] = []
        failed: tuple[Block, InputError] | None = None
        for block in self._file.blocks(**given_disc(self._statement, point)):
            number = block.number
            if not (block.columns or self._statement.functions):
                lacking.append((number, UnknownColumn("it has none of the columns that were asked for")))
                continue
            try:
                found, region, skipped = self._integrated(block, point)
            except UnknownColumn as error:
                lacking.append((number, error))
                continue
            except InputError as error:
                failed, found, region, skipped = failed or (block, error), [], None, []
            for series, fitted in found:
                result = replace(
                    fitted.result,
                    block=number,
                    column=series.name,
                    label=block.label,
                    quantity=series.quantity,
                )
                maps.append(SampleMap(result, fitted.surface, region, block.axes, series.unit, block.test))
                notes += [(text, number, series.name) for text in result.notes]
            if failed and maps:  # only a block that has a result is worth suggesting
                raise _in_one_block(*failed, maps[0].result.block)
            notes += [(text, number, None) for text in (*block.notes, *skipped)]
            notes += self._code_notes(block, point, found[0][1].result.rule.disc.radius) if found else []
        if failed:
            raise _in_one_block(*failed) if failed[0].is_a_group else failed[1]
        if lacking and not maps:
            raise lacking[0][1]
        unused = [f"block {number}: no result: {str(error).splitlines()[0]}" for number, error in lacking]
        return FileResults(maps, _gathered(notes, [each.result for each in maps]) + unused + self._file.notes)

    def _code_notes(self, block: Block, point: Point, radius: float) -> list[_Note]:
        """On the columns as the file has them, since a formula would hide their codes."""
        statement, used = self._statement, list(block.columns)
        for term in (*statement.functions, statement.weight):
            used += named_columns(term, statement.parameters.bind(point, term.words, radius), block)
        notes: list[_Note] = []
        for name, series in {each.name: each for each in used}.items():
            if (block.number, name) not in self._codes:
                self._codes[block.number, name] = suspected_codes(block.points, series.values)
            for code in self._codes[block.number, name]:
                notes.append((code_note(code, f"give {setting('missing', code + 0)}"), block.number, name))
        return notes

    def _series(self, block: Block, point: Point, radius: float | None) -> list[Series]:
        """The columns that were asked for, and then the functions."""
        bind = self._statement.parameters.bind
        terms = self._statement.functions
        return block.columns + [
            function_series(term, bind(point, term.words, radius), block) for term in terms
        ]

    def _integrated(
        self, block: Block, point: Point
    ) -> tuple[list[tuple[Series, Fitted]], Node | None, list[str]]:
        """Also the region, and notes on the block.

        A series whose gaps leave too little to integrate gets only a note. It is an error if it was asked
        for, or if no other is left.
        """
        statement, points = self._statement, block.points
        if block.weights is not None:
            self._require_nothing_more(block)
            return _exported(block, block.weights, self._series(block, point, None)), None, []
        given = given_disc(statement, point)
        with _placed(block):
            check_not_a_patch(given, points)
        disc = settled_disc(given, points, partial(self._reach, block, point))
        every = self._series(block, point, disc.radius)
        bindings = statement.parameters.bind(point, statement.setup_words, disc.radius)
        source, factor = split_weight(statement.weight, bindings, block)
        weight = self._fitter.weight(source, disc, statement.domain.condition(bindings))
        has_value, found, problems = _has_value(every), [], []
        with _placed(block):
            for series in every:
                try:
                    found.append((series, self._fitter.integrate(points, series.values, weight, factor)))
                except InputError as error:
                    lacking = np.count_nonzero(np.isnan(series.values) & has_value)
                    if not lacking:
                        raise
                    problems.append(
                        f"column {quoted(series.name)} lacks {lacking} of its values, and then {error}"
                    )
            if problems and (self._options.columns or statement.functions or not found):
                raise InputError(problems[0])
        notes = [f"no result: {problem}" for problem in problems]
        if isinstance(points, Lattice) and disc.radius == points.radius:
            notes.append(
                f"the disc is the largest that the pixels' centres span, of radius {disc.radius:.6g}"
            )
        if "radius" not in given and (wall := block.axes.wall) and disc.radius < _AT_THE_WALL * wall:
            notes.append(
                f"the disc ends with the points, at r = {disc.radius:.6g}, but the header's ratio puts the "
                f"wall at {wall:g}; to integrate out to the wall, give {setting('radius', wall)}"
            )
        return found, weight.region, notes

    def _reach(self, block: Block, point: Point) -> float:
        """The radius where none is given: an image's own, or that of the outermost point that has a value."""
        points = block.points
        if isinstance(points, Lattice) and points.radius is not None:
            return points.radius
        # A formula may need a radius to be read at all, though any serves to show where it has values.
        outermost = None
        if self._statement.functions:
            outermost = float((points.points() if isinstance(points, Lattice) else points).r.max())
        has_value = _has_value(self._series(block, point, outermost))
        with _placed(block):
            return self._fitter.reach(points, has_value)

    def _require_nothing_more(self, block: Block) -> None:
        """An exported rule has settled the weight and the region."""
        unusable = ["weight"] if self._statement.weight.given != "1" else []
        unusable += [name for name in DOMAIN_KEYS if getattr(self._statement.domain, name) is not None]
        unusable += ["angle_unit"] if self._options.angle_unit == "deg" else []
        if unusable:
            raise InputError(
                f"{block.place}: the weights from `polycub rule` already hold the weight and the region, so "
                f"drop {', '.join(map(setting, unusable))}; or give "
                f"{settings(r_column='r', angle_column='phi')} to treat the rows as plain samples"
            )


def _in_one_block(block: Block, error: InputError, sound: int | None = None) -> InputError:
    label = f", {quoted(block.label)}" if block.label else ""
    cure = f". To read another, give {setting('block', sound)}" if sound else ""
    return InputError(f"{error}\nThat is block {block.number}{label}{cure}")


def _has_value(every: list[Series]) -> Array:
    return np.logical_or.reduce([~np.isnan(each.values) for each in every])


@contextlib.contextmanager
def _placed(block: Block) -> Iterator[None]:
    """Say which block an error is about, and keep its kind and its cause."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{block.place}: {error}") from error.__cause__


def integrate_file(
    path: str,
    *,
    weight: object = None,
    functions: Sequence[str] = (),
    params: Params | None = None,
    **settings: Any,
) -> FileResults:
    """`settings` are the fields of a Domain, and the keywords of a FileIntegrator."""
    statement = single_statement(weight, params, settings)
    terms = tuple(read_function(text, statement.parameters.by_name) for text in functions)
    return FileIntegrator(path, replace(statement, functions=terms), **settings).at()
