"""How large a file of samples may be. Each limit is checked before the memory is taken."""

from ...base.errors import InputError

MOST_BYTES = 1_000_000_000
MOST_CELLS = 50_000_000  # or pixels, or elements of arrays
MOST_UNPACKED = 500_000_000  # bytes: room for MOST_CELLS doubles, or for a worksheet's million rows of ten
MOST_PARTS = 10_000  # of a zip archive or a FITS file; a workbook has a few for each sheet
MOST_BLOCKS = 100_000  # a lot of 25 wafers with 1000 tests has a quarter as many
MOST_LEVELS = 20  # of MATLAB structs within structs


def check_cells(count: int, source: str, cure: str = "split it") -> None:
    if count > MOST_CELLS:
        raise InputError(f"{source} has more than the limit of {MOST_CELLS:,} cells; {cure}")


def check_unpacked(size: int, source: str) -> None:
    if size > MOST_UNPACKED:
        raise InputError(f"{source} unpacks to more than the limit of {MOST_UNPACKED / 1e6:g} MB; split it")


def check_parts(count: int, source: str) -> None:
    if count > MOST_PARTS:
        raise InputError(f"{source} has more than the limit of {MOST_PARTS:,} parts")


def check_blocks(count: int, source: str) -> None:
    if count > MOST_BLOCKS:
        raise InputError(f"{source} has more than the limit of {MOST_BLOCKS:,} blocks; split it")


def check_levels(level: int, source: str) -> None:
    if level > MOST_LEVELS:
        raise InputError(f"{source} is nested more than the limit of {MOST_LEVELS} levels deep")
