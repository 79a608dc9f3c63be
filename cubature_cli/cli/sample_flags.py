"""The flags of `integrate` that concern a file of measured samples."""

from collections.abc import Callable

import click

_FLAGS = (
    click.option(
        "--samples",
        metavar="FILE",
        help="Measured values; - is standard input. -f and -w may then name its columns.",
    ),
    click.option("--column", "columns", multiple=True, metavar="NAME", help="A value column. Repeatable."),
    click.option("--x-column", metavar="NAME", help="The column of x."),
    click.option("--y-column", metavar="NAME", help="The column of y."),
    click.option("--r-column", metavar="NAME", help="The column of the radius."),
    click.option("--angle-column", metavar="NAME", help="The column of the angle."),
    click.option(
        "--angle-unit", type=click.Choice(["deg", "rad"], case_sensitive=False), help="The angle's unit."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--header-row", metavar="N", help="The header is this line, from 1; 0 if there is none."),
    click.option("--transpose", is_flag=True, default=None, help="Rows are columns."),
    click.option(
        "--group-by",
        multiple=True,
        metavar="NAME",
        help="One block for each value of this column. Repeatable. With none, each table is one block.",
    ),
    click.option("--where", multiple=True, metavar="NAME=VALUE", help="Only these rows. Repeatable."),
    click.option(
        "--block", multiple=True, metavar="N", help="Only this block, by number or label. Repeatable."
    ),
    click.option("--missing", multiple=True, metavar="VALUE", help="A code for no reading. Repeatable."),
    click.option(
        "--pitch", metavar="DX,DY", help="The length of one step in x and in y, for dies or pixels."
    ),
    click.option(
        "--image",
        is_flag=True,
        default=None,
        help="A matrix with no labels is pixels, as in FITS, TIFF, PNG and PGM.",
    ),
)


def with_sample_flags(command: Callable[..., None]) -> Callable[..., None]:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


SAMPLE_FLAG_NAMES = tuple(str(flag.name) for flag in click.command()(with_sample_flags(lambda: None)).params)
