"""The complete elliptic integrals. Their entries' claims are checked with the others', in test_operations."""

import mpmath
import numpy as np
import pytest
from support import close, refusal

from cubature_cli import InputError, integrate
from cubature_cli.base.disc import Disc
from cubature_cli.formula.parser import parse
from cubature_cli.formula.taylor import along_rays

mp = mpmath.MPContext()
mp.dps = 30


def of_complement(p):
    return mp.pi / (2 * mp.agm(1, mp.sqrt(p)))


def across_x(profile):
    return mp.quad(lambda x: profile(x) * 2 * mp.sqrt(1 - x * x), [-1, 0, 1])


EXACT = {
    "ellipk(r^2)": lambda: 2 * mp.pi,
    "ellipe(x^2 + y^2)": lambda: 4 * mp.pi / 3,
    "ellipk(1 - r^2)/r": lambda: mp.pi**3 / 2,
    "ellipk(r^2)/sqrt(1 - r^2)": lambda: mp.pi**3 / 2,
    "(ellipk(r^2) - ellipe(r^2))/r^3": lambda: 2 * mp.pi,
    # The potential of a charged disc, at 0.3 from its centre.
    "ellipk(4*0.3*r/(0.3 + r)^2)/(0.3 + r)": lambda: 2 * mp.pi * mp.ellipe(mp.mpf("0.09")),
    "(ellipk(x/2) - ellipe(x/2))/x": lambda: across_x(lambda x: mp.pi / 8 * mp.hyp2f1(0.5, 1.5, 2, x / 2)),
    "ellipe(2*x - 1j)": lambda: across_x(lambda x: mp.ellipe(2 * x - 1j)),
    "ellipk(-100*r^2)": lambda: mp.pi * mp.quad(lambda s: mp.ellipk(-100 * s), [0, 0.01, 0.1, 1]),
}


@pytest.mark.parametrize("text", EXACT)
def test_integrals_and_their_proofs(text):
    result, exact = integrate(text, certify=True), EXACT[text]()
    assert result.converged and result.certified
    assert result.value == close(complex(exact))
    assert result.lower <= mp.re(exact) <= result.upper
    assert (result.lower_imag or 0) <= mp.im(exact) <= (result.upper_imag or 0)


def test_a_logarithm_nearer_to_the_rim_than_a_float_can_be():
    exact = mp.pi * mp.quad(lambda s: 100 * of_complement(s**100), [0, 0.5, 0.9, 1])
    assert integrate("ellipk(r^2)*(1 - r^2)^-0.99").value == close(float(exact))


def test_a_complement_keeps_its_digits():
    result = integrate("ellipk(1 - x^2)")
    assert result.converged
    assert result.value == close(float(across_x(lambda x: of_complement(x * x))))


@pytest.mark.parametrize("name", ["ellipk", "ellipe"])
@pytest.mark.parametrize("m", [0, 1e-9, 0.49, 0.51, -0.51, 0.999, -300, 0.3 + 0.5j, 3 - 1j])
def test_taylor_terms_to_a_high_order(name, m):
    a = 0.5 if name == "ellipk" else -0.5
    expected = [
        mp.pi / 2 * mp.rf(a, k) * mp.rf(0.5, k) / mp.factorial(k) ** 2 * mp.hyp2f1(a + k, 0.5 + k, 1 + k, m)
        for k in range(9)
    ]
    terms = along_rays(parse(f"{name}({m} + r)"), Disc(), 0.0, np.array(0.0), 1.0, 9)
    assert [complex(term) for term in terms] == close([complex(each) for each in expected], rel=1e-10)


@pytest.mark.parametrize("name", ["ellipk", "ellipe"])
def test_past_1_there_is_only_a_complex_value(name):
    assert parse(f"{name}(2 + 0j)").value == close(complex(getattr(mp, name)(2)), rel=1e-14)
    assert parse(f"{name}(2 + 1e-9j)").value == close(complex(getattr(mp, name)(2 + 1e-9j)), rel=1e-14)
    assert "undefined" in refusal("integrate", "-f", f"{name}(2)")
    with pytest.raises(InputError, match="not finite"):
        integrate(f"{name}(2*r^2)")


def test_no_proof_on_the_cut_or_of_a_divergent_integral():
    result = integrate("ellipk(2 + r + 0j)", certify=True)
    assert result.lower is None
    assert "branch cut" in result.notes[-1]
    with pytest.raises(InputError, match="not integrable"):
        integrate("ellipk(r^2)/(1 - r)")


@pytest.mark.parametrize(
    "text", ["Elliptic{K}[r]", "elliptic{K}(r)", "scipy.special.ellip{k}(r)", "sp.elliptic_{k}(r)"]
)
@pytest.mark.parametrize("kind", "ke")
def test_other_tools_spellings(text, kind):
    assert parse(text.format(K=kind.upper(), k=kind)).same_as(parse(f"ellip{kind}(r)"))


def test_maple_takes_the_modulus():
    assert "ellipk(a^2), as in Maple" in refusal("integrate", "-f", "EllipticK(r)")
