"""Pruning: a curve that can change a formula's value in a cell is never dropped from it."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubature_cli.base.disc import Disc
from cubature_cli.features.level_sets import with_origins
from cubature_cli.features.switches import acting, switches
from cubature_cli.formula.operations import combine
from cubature_cli.formula.parser import parse
from cubature_cli.formula.tree import COMPARISONS, number
from cubature_cli.formula.values import evaluate_xy

DISC = Disc()
# Squares of three sizes, with 7 x 7 points in each. Random corners keep the points off every curve.
_RNG, _STEPS = np.random.default_rng(0), np.linspace(0, 1, 7)
_CORNERS, _SIZES = _RNG.uniform(-0.7, 0.4, (2, 60, 1)), np.resize([0.02, 0.1, 0.3], (60, 1))
X, Y = _CORNERS[0] + _SIZES * _STEPS.repeat(7), _CORNERS[1] + _SIZES * np.tile(_STEPS, 7)


def at(node, x=X, y=Y):
    return np.broadcast_to(evaluate_xy(node, DISC, x, y), x.shape).astype(float)


def pruned(formula, x=X, y=Y):
    """By rough operation and cell: whether it is kept, with the leaves bounded from x and y."""
    origins = {origin for origin, _ in with_origins(formula)}
    parts = switches([formula], origins)
    values = np.reshape([at(leaf, x, y) for leaf in parts.leaves], (-1, *x.shape))
    with np.errstate(all="ignore"):
        acts, _ = acting(parts, values.min(axis=2), values.max(axis=2))
    return {origin: np.broadcast_to(acts[origin], len(x)) for origin in origins}


def replaced(formula, old, new):
    copies = {old: new}
    for node in formula.order:
        if node not in copies and any(arg in copies for arg in node.args):
            copies[node] = combine(node.op, *(copies.get(arg, arg) for arg in node.args))
    return copies[formula]


def branches(node):
    """The smooth pieces that a jump or a kink chooses between."""
    if node.op in COMPARISONS:
        return [parse("0"), parse("1")]
    if node.op == "abs":
        return [node.args[0], combine("neg", node.args[0])]
    return list(node.args) if node.op in ("max", "min") else []


# In these, n stands for a number, v for a value, and m for a mask.
_SMOOTH = ["(x - {n})", "(y + {n})", "(x*y + {n}*x)", "(sin(3*x - y) + {n})", "(y - {n}*x)"]
_VALUES = [
    *("max({v}, {v})", "min({v}, {v})", "max({v}, {n})", "min({n}, {v})", "abs({v})", "(abs({v}) - {n})"),
    *("({v} + {v})", "({v} - {v})", "({v}*{v})", "(-{v})", "({v}/(-2))", "cos(4*{v})", "({v}^2)"),
    *("({m}*{v})", "({v}*{m})", "({m} + {v})", "where({m}, {v}, {v})", "where({m}, {n}, {v})"),
]
_COMPARED = ["({v} < {v})", "({v} > {n})", "({v} <= {n})", "({v} >= {v})"]
_MASKS = ["({m} & {m})", "({m} | {m})", "(~{m} & {m})", "({m}*{m} > 0.5)"]


def drawn(rng, kind, depth):
    if kind == "n":
        return f"({rng.uniform(-0.6, 0.6):.2f})"
    simple, others = (_SMOOTH, _VALUES) if kind == "v" else (_COMPARED, _COMPARED + _MASKS)
    pattern = rng.choice(others if depth > 0 else simple)
    return re.sub(r"\{(.)\}", lambda found: drawn(rng, found[1], depth - rng.integers(1, 3)), pattern)


def check_pruning(text):
    """Where an operation is pruned, one of its pieces must do for it on the whole cell, or a constant."""
    formula = parse(text)
    whole = at(formula)

    def does(origin, stand_in):
        return abs(at(replaced(formula, origin, stand_in)) - whole).max(axis=1) < 1e-12

    for origin, is_kept in pruned(formula).items():
        if pieces := branches(origin):
            is_explained = is_kept | np.any([does(origin, each) for each in pieces], axis=0)
            for cell in np.nonzero(~is_explained)[0]:
                assert does(origin, number(float(at(origin)[cell, 0])))[cell], (origin.op, cell)


FORMULAS = st.integers(0, 2**32).map(lambda seed: drawn(np.random.default_rng(seed), "v", 2 + seed % 3))


@given(FORMULAS)
def test_a_curve_that_acts_is_never_pruned(text):
    check_pruning(text)


@pytest.mark.slow
@settings(max_examples=600)
@given(FORMULAS)
def test_a_curve_that_acts_is_never_pruned_in_many_formulas(text):
    check_pruning(text)


@pytest.mark.parametrize(
    "text",
    [
        "(x < 0.2)*(y < 0.3)",
        "(x < 0.2) & (y < 0.3)",
        "(x > 0.2) | (y > 0.3)",
        "where(y < 0.3, abs(x - 0.2), 5)",
        "max(abs(x - 0.2), 10*y - 2)",
    ],
)
def test_a_side_is_pruned_beyond_its_corner(text):
    # Two squares astride x = 0.2, below the corner and above it.
    x, y = np.array([[0.15, 0.25, 0.15, 0.25]] * 2), np.array([[0, 0, 0.1, 0.1], [0.5, 0.5, 0.6, 0.6]])
    (side,) = (kept for origin, kept in pruned(parse(text), x, y).items() if origin.variables == {"x"})
    assert side.tolist() == [True, False]
