"""Read a file once, find its tables by trying each form in turn, and place their points about a disc."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from ...base.errors import InputError, quoted, unknown
from ...base.spelling import setting
from ..points import Block, Center, Points, Series
from . import names
from .across import sites_across, transposed
from .arrays import table_grid
from .coordinates import locate
from .export import exported_block
from .formats import Picture, open_file
from .grid import CellGrid
from .groups import NoRows, separate
from .headless import headless_tables
from .image import Image, array_images, image_block, picture_images
from .limits import check_cells
from .long_form import long_tables
from .matrix import Matrix, matrices, matrix_block
from .options import GivenDisc, Options
from .pixel_grids import grid_images
from .refusals import no_table
from .stacked import joined
from .table import LongTable, NoTable, Unreadable, listed
from .values import chosen, known_names, series, value_columns

Table = LongTable | Matrix | Image | Unreadable

_FAULTS_NAMED = 3  # in the notes, of the blocks that were not asked for


def _forms(grid: CellGrid, options: Options) -> Iterator[list[LongTable] | list[Matrix]]:
    """From the surest reading to the least sure: two coordinates, then one, then no names at all."""
    across = sites_across(grid, options) if options.header_row is None else None
    if options.transpose:
        if across:  # which knows a table's names from its sites better than turning it cell for cell does
            yield long_tables(across, options, upright=grid)
        grid, across = transposed(grid), None
    yield long_tables(grid, options)
    yield matrices(grid, options)
    if across:
        yield long_tables(across, options, upright=grid)
    yield long_tables(grid, options, alone=True)
    if across:
        yield long_tables(across, options, alone=True, upright=grid)
    yield headless_tables(grid, options)
    raise NoTable(no_table(grid, options))


def _tables(grid: CellGrid, options: Options) -> list[Table]:
    lines = grid.kinds.shape[options.transpose and not options.image]
    if (options.header_row or 0) > lines:
        raise NoTable(f"{grid.source} ends before {setting('header_row', options.header_row)}")
    return list(grid_images(grid, options) if options.image else next(filter(None, _forms(grid, options))))


def _long_block(table: LongTable, options: Options, disc: GivenDisc) -> Block:
    table.check_rows()
    notes = list(table.notes)
    if exported := exported_block(table, options, notes):
        return exported
    placed, coordinates = locate(table, options, disc, notes)

    def column(wanted: str) -> list[Series]:
        return [placed.arranged(series(table, each)) for each in chosen(table, wanted)]

    values = [
        placed.arranged(series(table, each)) for each in value_columns(table, coordinates, options, notes)
    ]
    block = Block(
        table.place, placed.points, values, notes, None, table.label, placed.axes, column, known_names(table)
    )
    return replace(block, test=table.test, is_a_group=bool(table.keys) or table.is_an_object)


def _block(table: Table, options: Options, disc: GivenDisc) -> Block:
    if isinstance(table, Unreadable):
        raise table.error
    if isinstance(table, Image):
        return image_block(table, options, disc)
    if isinstance(table, Matrix):
        return matrix_block(table, options, disc)
    return _long_block(table, options, disc)


def _is_a_line(table: Table) -> bool:
    return isinstance(table, LongTable) and table.has_one_coordinate


def _check_options(options: Options) -> None:
    if options.image and (options.named or options.angle_unit):
        unusable = f"{options.named[0][0]}_column" if options.named else "angle_unit"
        raise InputError(
            f"{setting(unusable)} does not go with {setting('image')}: pixels have no coordinates"
        )
    options.steps()  # a bad pitch is refused before a large file is read


class SampleFile:
    """The tables of a file; `-` is standard input. `notes` are about the file as a whole."""

    def __init__(self, path: str, options: Options) -> None:
        _check_options(options)
        self._options = options
        self._source = "standard input" if path == "-" else path
        self._sheets: list[list[Table]] = []
        self._latest: tuple[GivenDisc, list[Block]] | None = None
        self.notes: list[str] = []
        content = open_file(path, self._source, options)
        if isinstance(content, Picture):
            self._options = replace(options, image=True)
            _check_options(self._options)
            self._sheets.append(list(picture_images(content, self._source, options, self.notes)))
        elif not isinstance(content, dict):
            self._find_tables(content)
        elif options.image:
            self._sheets.append(list(array_images(content, self._source, options)))
        else:  # `table_grid` turns an array itself, and gives it no header
            grid = table_grid(content, self._source, options)
            self._options = replace(options, transpose=False)
            self._find_tables([grid])
        self._separate_maps()

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _find_tables(self, grids: list[CellGrid]) -> None:
        skipped = []
        for grid in grids:
            for note in (*grid.marks.notes, *grid.notes):
                self._note(note)
            try:
                self._sheets.append(_tables(grid, self._options))
            except NoTable as error:
                skipped.append(error)
            except InputError as error:
                if not self._options.block or len(grids) == 1:
                    raise
                self._sheets.append([Unreadable(grid.source, error, grid.title)])
        if not self._sheets:
            raise skipped[0] if skipped else InputError(f"{self._source} has no rows of numbers")
        self.notes += [f"skipped a sheet: {error}" for error in skipped]
        # Beside a map, a table with one coordinate is more likely its summary than a measurement.
        maps = [tables for tables in self._sheets if not _is_a_line(tables[0])]
        for tables in self._sheets if maps else ():
            if _is_a_line(tables[0]):
                self.notes.append(
                    f"skipped a sheet: {tables[0].place}: it has only one coordinate; "
                    f"for a profile, name the sheet with {setting('sheet')}"
                )
        self._sheets = maps or self._sheets

    def _separate_maps(self) -> None:
        """Cut each table by its columns of IDs, and drop those that have none of the rows asked for."""
        options, skipped = self._options, []
        has_others = sum(map(len, self._sheets)) > 1

        def maps_in(table: Table) -> Sequence[Table]:
            try:
                if isinstance(table, LongTable):
                    return separate(table, options, has_others)
                if (options.where or options.keys) and not isinstance(table, Unreadable):
                    raise NoTable(
                        f"{table.place}: {setting('where' if options.where else 'group_by')} needs a table "
                        f"with a point in each row; pick a matrix or an image with {setting('block')}"
                    )
            except NoTable as error:
                skipped.append(error)
                return []
            return [table]

        self._sheets = [[each for table in tables for each in maps_in(table)] for tables in self._sheets]
        if not any(self._sheets):
            raise skipped[0]
        self.notes += [f"skipped a table: {error}" for error in skipped if not isinstance(error, NoRows)]

    def _picked(self, labels: list[str | None]) -> list[int]:
        """The indices of the blocks that were asked for. A number in range goes before a label."""
        picked: set[int] = set()
        for wanted in self._options.block:
            named = [i for i, label in enumerate(labels) if label == wanted] or [
                i for i, label in enumerate(labels) if label and names.folded(label) == names.folded(wanted)
            ]
            if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(labels):
                if named and named != [int(wanted) - 1]:
                    self._note(
                        f"took {wanted} for a block's number; for the block with that label, give "
                        f"{setting('block', named[0] + 1)}"
                    )
                named = [int(wanted) - 1]
            if not named:
                known = list(dict.fromkeys(filter(None, labels)))
                raise InputError(
                    f"{self._source} has no block {quoted(wanted)}; {setting('block')} takes a number from 1 "
                    f"to {len(labels)}" + (f", or a label: {listed(known)}" if known else "")
                )
            picked.update(named)
        return sorted(picked) if picked else list(range(len(labels)))

    def _image_blocks(self, disc: GivenDisc) -> list[Block]:
        """Only the images that were asked for are unpacked, and only they count towards the limit."""
        images = [image for tables in self._sheets for image in tables]
        picked = {index: images[index] for index in self._picked([image.label for image in images])}
        sizes = [image.cells for image in picked.values() if isinstance(image, Image)]
        check_cells(max(sizes, default=0), self._source)
        check_cells(sum(sizes), self._source, f"pick some of its images with {setting('block')}")
        return [replace(_block(image, self._options, disc), number=i + 1) for i, image in picked.items()]

    def _table_blocks(self, disc: GivenDisc) -> list[Block]:
        """Tables may join, so all are placed before any has a number."""

        def attempt(table: Table) -> Block | Unreadable:
            try:
                return _block(table, self._options, disc)
            except InputError as error:
                if not self._options.block:
                    raise
                return Unreadable(table.place, error, table.label)

        found: list[Block | Unreadable] = []
        for tables in self._sheets:
            for is_sound, group in groupby(map(attempt, tables), lambda each: isinstance(each, Block)):
                run = list(group)
                found += joined([b for b in run if isinstance(b, Block)], self._options) if is_sound else run
        blocks = []
        for index in self._picked([each.label for each in found]):
            if isinstance(each := found[index], Unreadable):
                raise each.error
            blocks.append(replace(each, number=index + 1))
        faults = [(i, each.error) for i, each in enumerate(found, 1) if isinstance(each, Unreadable)]
        for number, error in faults[:_FAULTS_NAMED]:  # it may have been a part of one that was asked for
            self._note(f"block {number} was not asked for, and has a fault: {str(error).split('; ')[0]}")
        return blocks

    def blocks(
        self, center: Center | None = None, radius: float | None = None, inner_radius: float | None = None
    ) -> list[Block]:
        """The blocks in order. They are made anew only if their points depend on what has changed."""
        disc = GivenDisc(center, radius, inner_radius)
        if self._latest:
            before, blocks = self._latest
            follows_radii = any(isinstance(each.points, Points) and each.points.is_span for each in blocks)
            if disc == before or (disc.center == before.center and not follows_radii):
                return blocks
        blocks = self._image_blocks(disc) if self._options.image else self._table_blocks(disc)
        for wanted in self._options.columns:
            if not any(block.column(wanted) for block in blocks):
                known = [name for block in blocks for name in block.names]
                raise InputError(f"{self._source}: {unknown('column', wanted, known)}")
        self._latest = disc, blocks
        return blocks
