"""A Result prints briefly."""

import numpy as np

import cubature_cli as pc


def test_empty_fields_are_left_out():
    result = pc.Result(
        value=0.1 + 0.2,
        mean=None,
        evaluations=9,
        method="adaptive",
        error_estimate=1.234e-11,
        converged=False,
        resolution=0.0,
    )
    brief = "Result(value=0.30000000000000004, error_estimate=1.2e-11, converged=False, "
    brief += "evaluations=9, method='adaptive')"
    assert repr(result) == str(result) == brief


def test_all_that_is_not_empty_is_shown():
    text = repr(pc.integrate("a*x", params={"a": 2}, method="spectral", N=2, M=2, K=0))
    assert all(part in text for part in ("N=2, M=2, K=0", "params={'a': 2}", "notes=('a rule of fixed"))
    assert "None" not in text
    text = repr(pc.integrate(lambda x, y: np.array([np.exp(x), y * y])))
    assert all(part in text for part in ("value=array([", "error_estimate=array([", "resolution=0.25"))
