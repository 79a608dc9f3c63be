"""What several test files need."""

import csv
import json
from pathlib import Path

from click.testing import CliRunner

from cubature_cli.cli.main import main

ROOT = Path(__file__).resolve().parents[1]


def polycub(*args, **options):
    return CliRunner().invoke(main, [str(arg) for arg in args], **options)


def records(*args, status=0):
    result = polycub(*args, "--format", "json")
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)


def refusal(*args):
    """The message of a command that must be refused as bad input."""
    result = polycub(*args)
    assert result.exit_code == 2, result.output
    assert not result.stdout
    assert len(result.stderr) < 700
    return result.stderr


def read_csv(relative):
    with (ROOT / relative).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
