"""The commands and their flags. Each command's work is imported only when it runs, so help is quick."""

import contextlib
import importlib
import io
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import click

from ..base.errors import InputError, Terminated
from ..base.files import discard_output
from ..base.spelling import spelled
from ..rules.methods import DEFAULT_METHOD, METHODS, methods_that
from .flags import as_flags
from .sample_flags import SAMPLE_FLAG_NAMES, with_sample_flags

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

FORMATS = ("table", "markdown", "csv", "json", "latex")
_METHODS = ", ".join(METHODS)
_WITH_RINGS = methods_that(lambda method: not method.has_gauss_rules)


# Exit statuses. A shell reports a program that a signal ended as 128 plus the signal's number.
_FAILED = 1
_BAD_INPUT = 2
_BUG = 3
_INTERRUPTED = 128 + 2  # SIGINT
_PIPE_CLOSED = 128 + 13  # SIGPIPE


# The headings of a command's help, with the flags under each. Flags that are not here come under the last.
_SECTIONS = {
    "The integral": ("weight", "functions", "parameters"),
    "A Python function": ("python", "coordinates", "hints"),
    "Where": ("radius", "inner_radius", "center", "region", "sector"),
    "To a tolerance": ("tol", "atol", "max_evaluations", "feature_size"),
    "A rule of fixed sizes": ("methods", "N", "M", "K", "N1"),
    "Measured samples": SAMPLE_FLAG_NAMES,
    "Output": ("form", "out", "plot", "verbose"),
    "Other options": (),
}


class _Command(click.Command):
    """click's command, with its flags in sections, and a hint for words that belong to no flag."""

    allow_extra_args = True

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if (extra := super().parse_args(ctx, args)) and not ctx.resilient_parsing:
            ctx.fail(
                f"Got unexpected extra arguments ({' '.join(extra)}). "
                "A formula with spaces needs quotes, and each parameter its own -p"
            )
        return extra

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {
            each.name: each.get_help_record(ctx)
            for each in self.get_params(ctx)
            if isinstance(each, click.Option)
        }
        for heading, names in _SECTIONS.items():
            if own := [row for name in names or list(rows) if (row := rows.pop(name, None))]:
                with formatter.section(heading):
                    formatter.write_dl(own)


class _Commands(click.Group):
    """click's group, but for its habits of expanding arguments and of exiting with 1, our failed check."""

    def main(self, *args: Any, **options: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a legacy code page lacks signs such as ∫
                stream.reconfigure(errors="backslashreplace")
        with _exit_statuses():
            # On Windows, click would take the formula 2*x for a pattern of file names.
            return super().main(*args, **{**options, "windows_expand_args": False})

    # click's `main` catches Ctrl-C and a closed pipe around these two steps, so they are caught within.

    def make_context(self, *args: Any, **options: Any) -> click.Context:
        with _exit_statuses():
            return super().make_context(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        with _exit_statuses():
            return super().invoke(ctx)


@contextlib.contextmanager
def _exit_statuses() -> Iterator[None]:
    """End the program with the message and the status that an exception calls for."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except Terminated as request:
        _exit(128 + request.signal_number)
    except KeyboardInterrupt:
        _exit(_INTERRUPTED, "\nAborted!")
    except BrokenPipeError:
        _exit(_PIPE_CLOSED)
    except InputError as error:
        _exit(_BAD_INPUT, f"Error: {error}")
    except MemoryError:
        _exit(_BAD_INPUT, "Error: out of memory; lower the sizes")
    except OSError as error:  # the system refused something: no bug of ours, and the user's to mend
        place = f"{error.filename}: " if error.filename else ""
        _exit(_BAD_INPUT, f"Error: {place}{error.strerror or error}")
    except Exception as error:
        _exit(_BUG, f"Error: polycub failed unexpectedly, which is a bug: {type(error).__name__}: {error}")


def _exit(status: int, message: str = "") -> NoReturn:
    if message:
        with contextlib.suppress(OSError):  # standard error may be the stream that failed
            click.echo(message, err=True)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            discard_output(stream)
    sys.exit(status)


def _run(command: str, flags: dict[str, Any]) -> None:
    with spelled(as_flags), contextlib.ExitStack() as stack:
        if flags.pop("verbose", False):
            from .log import verbosely

            stack.enter_context(verbosely())
        has_failed = importlib.import_module(f"{__package__}.{command}").run(**flags)
    if has_failed:
        _exit(_FAILED)


def _only_one(_: click.Context, option: click.Parameter, values: tuple[str, ...]) -> str | None:
    """click would keep the last in silence, though whoever gives two means both."""
    if len(values) > 1:
        raise InputError(
            f"{option.opts[0]} is repeated; join the conditions in one --region, with 'and' or with 'or'"
        )
    return values[0] if values else None


def _shared(
    *,
    functions: bool = True,
    lists: bool = False,
    scans: bool = False,
    out: str = "Write to a file; its extension picks the format.",
    picture: str,
) -> Decorator:
    """The flags that every command has, in one order."""
    size, example = ("LIST", " As in 10,15,25.") if lists else ("INT", "")
    scan = " A list k=1,2,5 or a range d=START:STOP:COUNT makes a scan." if scans else ""
    once = partial(click.option, multiple=True, callback=_only_one)
    function = click.option(
        "-f",
        "--function",
        "functions",
        multiple=True,
        metavar="FORMULA",
        help="f0 to f4, a name from the config, or a formula. Repeatable.",
    )
    flags = [
        click.argument("config", required=False),
        click.option(
            "-w", "--weight", metavar="FORMULA", help="w1, w2 or a formula in x, y, r and phi. Default: 1."
        ),
        *([function] if functions else []),
        click.option(
            "-p",
            "--param",
            "parameters",
            multiple=True,
            metavar="NAME=VALUE",
            help=f"A name for a number or a formula, as in a=2.{scan} Repeatable.",
        ),
        click.option(
            "-m",
            "--method",
            "methods",
            multiple=True,
            metavar="NAME",
            help=f"One of {_METHODS}. Default: {DEFAULT_METHOD}.",
        ),
        click.option(
            "-N",
            "N",
            metavar=size,
            help=f"Gauss points for each mode; in {_WITH_RINGS}, radii.{example}",
        ),
        click.option("-M", "M", metavar=size, help="Angles on each ring."),
        click.option("-K", "K", metavar="INT", help="The weight's last mode. Default: (M - 1) // 2."),
        click.option("--N1", "N1", metavar="INT", help="Rings of the hybrid methods. Default: N."),
        click.option(
            "--radius",
            metavar="NUMBER",
            help="The radius of the disc. Default: 1. To a tolerance, inf is the whole plane.",
        ),
        click.option("--inner-radius", metavar="NUMBER", help="The radius of its hole. Default: 0."),
        click.option(
            "--center", metavar="X,Y", help="Its centre, from which r and phi are measured. Default: 0,0."
        ),
        once("--region", metavar="CONDITION", help="Only where this holds, as in 'x^2 + 4*y^2 < 1'."),
        once("--sector", metavar="A,B", help="Only the angles from A to B, in degrees, anticlockwise."),
        click.option(
            "--format",
            "form",
            type=click.Choice(FORMATS, case_sensitive=False),
            help="CSV and JSON keep every digit.",
        ),
        click.option("-o", "--out", metavar="PATH", help=out),
        click.option("--plot", metavar="FILE", help=f"Draw {picture}, as PNG, SVG or PDF."),
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


_certify = click.option("--certify", is_flag=True, help="Prove an interval that holds the true integral.")
_verbose = click.option(
    "-v", "--verbose", is_flag=True, help="Log each decision on the way to a tolerance, to standard error."
)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="polycub", prog_name="polycub")
def main() -> None:
    """Integrals of f*w over a disc, where the weight w may be singular, kinked or signed.

    CONFIG is a YAML file, or w1 or w2 for the experiments of Kounchev and Render's paper.
    Flags override it, and suffice without it.

    \b
      polycub integrate -w 'abs(y)' -f 'exp(x)' --tol 1e-12
      polycub integrate --samples wafer.csv
      polycub sweep w1

    Exit status: 0 done; 1 a check, tolerance or proof failed; 2 bad input or unwritable output;
    3 a bug; 130 interrupted.
    """


@main.command(cls=_Command)
@_shared(
    lists=True, out="The folder for the tables. Default: results/NAME.", picture="error against evaluations"
)
@click.option("--check", is_flag=True, help="Compare with the stored and published tables; write nothing.")
@click.option(
    "--reference", is_flag=True, help="Compute the value to take errors from, where no exact one is given."
)
@_verbose
def sweep(**flags: Any) -> None:
    """Tabulate each function and method over an N x M grid.

    Prints the tables and writes them to results/NAME. If flags change the experiment, files are
    written only with --out. -m is repeatable here.

    \b
      polycub sweep w1
      polycub sweep -w 'r^-0.5' -f 'exp(x)' -m hybrid -m spectral -N 5,10,20 -M 16,32
    """
    _run("sweep", flags)


@main.command(cls=_Command)
@_shared(scans=True, picture="f on the disc with its sample points and cells, or a scan's curve or map")
@click.option("--tol", metavar="NUMBER", help="Choose the sizes to meet this relative error.")
@click.option("--atol", metavar="NUMBER", help="Or this absolute error, whichever is larger.")
@click.option("--max-evaluations", metavar="INT", help="The most evaluations of f. Default: 20000000.")
@click.option(
    "--feature-size",
    metavar="LENGTH",
    help="For a function that can only be sampled: look closely enough to find a feature this far across.",
)
@click.option(
    "--callable", "python", metavar="FILE.py:NAME", help="A Python function f(x, y); MODULE:NAME too."
)
@click.option(
    "--coordinates",
    metavar="FORM",
    help="How it is called: xy, the default, as f(x, y); yx as f(y, x); polar as f(r, phi); radial as f(r); "
    "points as f(p), with a row of p for each point.",
)
@click.option(
    "--hint",
    "hints",
    multiple=True,
    metavar="FORMULA",
    help="A formula that is rough where it is, as in 'hypot(x - 0.4, y) < 0.005'. Repeatable.",
)
@click.option(
    "--workers",
    metavar="INT|ADDRESS",
    help="Processes for a scan or for --callable; -1 for one on each core. Or a Dask scheduler, as in tcp://127.0.0.1:8786.",
)
@_certify
@with_sample_flags
@_verbose
def integrate(**flags: Any) -> None:
    """Integrate formulas, a Python function or measured samples.

    With no config, method or size, it acts as --tol 1e-10. A config's largest N and M apply
    unless flags say otherwise.

    \b
      polycub integrate -w 'abs(x + 2*y)' -f 'exp(x)*cos(3*y)' --tol 1e-12
      polycub integrate -f 'exp(-a*r^2)' -p a=0:4:41 --region 'y > x^2' --plot curve.png
      polycub integrate --samples wafer.csv
    """
    _run("integrate", flags)


@main.command(cls=_Command)
@_shared(functions=False, picture="the nodes, sized by weight and coloured by sign")
@click.option("--summary", is_flag=True, help="One record about the rule, in place of its nodes.")
@click.option("--gauss", is_flag=True, help="The radial Gauss rules, in place of the nodes.")
def rule(**flags: Any) -> None:
    """Print a rule's nodes and weights.

    Add columns of values to the file, and integrate --samples reads it back.

    \b
      polycub rule -w 'abs(y)' -m spectral -N 16 -M 48 -o nodes.csv
    """
    _run("rule", flags)


@main.command("error-bound", cls=_Command)
@_shared(lists=True, picture="the gap under its bounds, or the budget's parts")
@click.option("--d4", metavar="NUMBER", help="Your own bound on the fourth derivative of f along rays.")
@click.option("--budget", is_flag=True, help="Split the whole error into its spline, M, N and K parts.")
@_certify
@_verbose
def error_bound(**flags: Any) -> None:
    """Bound, explain or prove the error over an N x M grid.

    The bounds are on the gap between the hybrid and the polyharmonic rule. --budget and --certify
    are about the whole error.

    \b
      polycub error-bound w1
      polycub error-bound w1 -f f2 --budget
    """
    _run("error_bound", flags)
