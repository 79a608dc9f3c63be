"""A family's members are evaluated as the components of one function."""

import numpy as np
from support import close

from cubature_cli.base.disc import Disc
from cubature_cli.formula.parser import parse
from cubature_cli.functions.family import FamilyFactor, Members
from cubature_cli.functions.parameters import Parameters, read_parameters, variable_for


def test_a_member_with_no_value_is_marked_and_spoils_no_other():
    names = Parameters(read_parameters({"a": [4, -1, 9]})).bind_open(["a"]).trees
    radius, zero, is_lost = np.array([1.0, 1, 2]), np.zeros(1), np.zeros(3, bool)
    members = Members(np.arange(3), {variable_for("a"): np.array([4.0, -1, 9])}, radius, zero, zero, zero)
    function = FamilyFactor(parse("sqrt(a)*r", names=names), Disc(), members, is_lost)
    with np.errstate(invalid="ignore"):
        values = function(np.array([0.5]), zero)
    assert is_lost.tolist() == [False, True, False]
    assert values[:, 0] == close([1, 0, 3 * 4])  # the last has twice the radius, and four times the area
