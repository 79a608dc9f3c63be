"""Parameters: in flags, configs and Python, for every command; and the help where people slip."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, close, polycub, records, refusal

import cubature_cli as pc
from cubature_cli.base.records import INTEGRAL_KEYS
from cubature_cli.cli.output import wrapped
from cubature_cli.formula.parser import parse
from cubature_cli.functions.parameters import Parameters, read_parameters, split_list

PI = math.pi


def flags(*definitions):
    return [word for text in definitions for word in ("-p", text)]


def points(*definitions):
    parameters = Parameters(read_parameters(definitions))
    return [parameters.numbers(point) for point in parameters.points()]


def test_names_work_in_every_formula_and_every_length():
    (record,) = records(
        *("integrate", "-f", "c*x", "-w", "w", "--radius", "sqrt(a)", "--inner-radius", "b/2"),
        *("--center", "(max(a, b), 0)", *flags("a=4", "b=sqrt(a)", "c=1/3", "w=r^b")),
    )
    assert record["value"] == close(4 / 3 * PI * (2**4 - 1) / 2, rel=1e-13)
    assert list(record.items())[-4:-1] == [("a", 4), ("b", 2.0), ("c", 1 / 3)]  # after the released keys


def test_the_other_commands_take_single_values():
    given = ["-w", "r^n", "--radius", "R", *flags("n=2", "R=2"), "-N", 8, "-M", 8]
    assert records("rule", *given, "--summary")[0]["weight_sum"] == close(8 * PI)
    assert records("sweep", *given, "-f", "n")[0]["value"] == close(16 * PI)
    assert records("error-bound", *given, "-f", "n*x^4")[0]["d4"] == close(48)
    for command in ("rule", "sweep", "error-bound"):
        assert "only integrate takes a list" in refusal(command, "w1", "-p", "a=1,2")


def test_a_parameter_is_exact_in_a_proof():
    result = pc.integrate("1e18*(3*a - 0.3) + 1", params={"a": 0.1}, certify=True)
    assert result.lower <= PI <= result.upper < PI + 1e-12


def test_a_parameter_hides_a_constant_a_function_and_a_papers_name():
    assert pc.integrate("e*gamma", "w1", params={"e": 2, "gamma": 3, "w1": 5}).value == close(30 * PI)
    assert records("integrate", "-f", "f0", "-p", "f0=2")[0]["value"] == close(2 * PI)


def test_zernike_terms_follow_the_radius_through_a_parameter():
    curve = pc.scan("Z^2", radius="R", params={"R": [0.5, 3], "Z": "zernike(4, 2)"})
    assert [result.mean for result in curve] == close([1, 1], rel=1e-12)
    assert pc.rule(method="spectral", N=8, M=8, radius=2).integrate("zernike(2, 0)^2") == close(4 * PI)


def test_a_python_function_gets_the_names_in_its_signature():
    seen = set()

    def function(x, y, first, n, *, z=0, other=7, **rest):
        seen.add((first, n, type(n), z, other, len(rest)))
        return x * x

    result = pc.integrate(
        function, lambda x, y, n: n + 0 * x, params={"n": "1 + 2", "z": 1j, "q": 1}, args="one"
    )
    assert seen == {("one", 3, int, 1j, 7, 0)}
    assert result.value == close(3 * PI / 4)
    assert result.params == {"n": 3, "z": 1j, "q": 1}
    assert result.notes == ("nothing uses the parameter 'q'",)
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_callable_gets_them_too(folder):
    (folder / "model.py").write_text("def f(x, y, n):\n    return sum(x * x for _ in range(n))\n")
    found = records("integrate", "--callable", "model.py:f", "-p", "n=1:3:3", "--workers", 2)
    assert [record["value"] for record in found] == close([PI / 4, PI / 2, 3 * PI / 4])


def test_an_integrator_a_rule_and_samples_take_them():
    integrator = pc.Integrator("a*abs(y)", params={"a": 3})
    result = integrator.integrate(lambda x, y, k, b: k * b, args=(5,), params={"b": "2*a"})
    assert (result.value, result.params, result.notes) == (close(120), {"a": 3, "b": 6}, ())
    with pytest.raises(pc.InputError, match="'a' was settled"):
        integrator.integrate("1", params={"a": 1})
    rule = pc.rule("a", method="spectral", N=4, M=8, radius="a", params={"a": 2})
    assert rule.integrate("b", params={"b": 3}) == close(24 * PI)
    assert rule.integrate(lambda x, y, b: b, args=(3,)) == close(24 * PI)
    sampled = pc.integrate_samples(rule.x, rule.y, np.ones(32), "a*r", radius="a", params={"a": 2})
    assert sampled.value == close(32 * PI / 3)


def test_samples_take_constants_and_refuse_the_rest():
    command = ["integrate", "--samples", ROOT / "docs/examples/rake.csv"]
    named = records(*command, "-w", "r^n", "--radius", "2*R", *flags("R=100", "n=1"))
    assert named == [records(*command, "-w", "r^1", "--radius", 200)[0] | {"R": 100, "n": 1}]
    assert "does not go with --samples" in refusal(*command, "--feature-size", 1)


def test_values_of_lists_and_ranges():
    assert [each["d"] for each in points("d=0:1.2:61")] == [round(0.02 * n, 2) for n in range(61)]
    assert [each["t"] for each in points("t=-pi:pi:3")] == [-PI, 0, PI]
    assert [tuple(each.values()) for each in points("a=[1, max(2, 3)]", "n=2", "b=a:0:n")] == [
        (1, 2, 1), (1, 2, 0), (3, 2, 3), (3, 2, 0),
    ]  # fmt: skip
    kinds = points("a=2", "b=2.0", "c=4/2", "d=a^3", "f=1e3", "g=b*a")[0].values()
    assert list(map(type, kinds)) == [int, float, float, int, float, float]


decimals = st.decimals(-1000, 1000, places=3)


@given(decimals, decimals, st.integers(2, 40))
def test_each_point_of_a_range_is_the_nearest_float(start, stop, count):
    stop += start == stop
    step = (Fraction(stop) - Fraction(start)) / (count - 1)
    found = [each["a"] for each in points(f"a={start}:{stop}:{count}")]
    assert found == [float(Fraction(start) + n * step) for n in range(count)]


@given(
    st.lists(st.sampled_from(["1", "(a + 1)", "max(a, 2)", "(a)*(b)", "Max[1, 2]"]), min_size=2, max_size=5)
)
def test_a_list_is_cut_only_at_its_own_commas(items):
    for form in ("{}", "({})", " [{}] ", "{{{}}}"):
        assert split_list(form.format(", ".join(items))) == items


@given(st.text("ab12.:,()[]=-*/ ex", max_size=12) | st.from_regex(r"[1b](,[2b])*|1:b:[2-9]", fullmatch=True))
def test_any_definition_is_read_or_refused(text):
    try:
        parameters = Parameters(read_parameters(["b=2", f"a={text}"]))
    except pc.InputError as error:
        assert "'a" in str(error)
    else:
        is_range, last = ":" in text, text.split(":")[-1]
        count = parse(last, names={"b": parse("2")}).value if is_range else text.count(",") + 1
        assert len(list(parameters.points())) == count


NESTED = ["a0=x", *(f"a{n + 1}=sin(a{n})" for n in range(150))]
DOUBLED = ["a0=x", *(f"a{n + 1}=a{n}*a{n}" for n in range(60))]


@pytest.mark.parametrize(
    ("definitions", "cause"),
    [
        (["a=a + 1"], "circular"),
        (["a=b", "b=c", "c=a"], "a uses b uses c uses a"),
        (["a=e", "e=2"], "only earlier names"),
        (["a=1", "a=1"], "repeated"),
        *(([f"{name}=1"], "reserved") for name in ("x", "theta", "and", "N", "value", "failure", "z_imag")),
        (["2a=1"], "not a name"),
        (["a"], "-p a=2"),
        (["a="], "missing"),
        (["a=1,,2"], "missing"),
        (["a=1,b=2"], "defines another"),
        (["a=[1 -2]"], "commas"),
        (["a=1 2 5"], "commas"),
        (["a=np.linspace(0, 1, 5)"], "START:STOP:COUNT"),
        (["a=1,x"], "a scan takes numbers"),
        (["a=1,b"], "unknown name 'b'"),
        (["a=1/0"], "undefined"),
        *(([f"a={text}"], "START:STOP:COUNT") for text in ("0:1", "0:1:2:3", ":1:2", "0:0.1:1", "0:1:2.5")),
        (["a=1:1:5"], "must differ"),
        (["a=0:x:5"], "STOP must be a number"),
        (["n=2,3", "a=0:1:n"], "cannot vary"),
        (["a=0:1:1e12"], "limit is 100000"),
        (["a=0:1:1000", "b=0:1:101"], "limit is 100000"),
        ([f"a{n}=1,2" for n in range(900)], "limit is 100000"),
        ([f"a{n}=1" for n in range(1001)], "limit is 1000"),
        (NESTED, "nested more than"),
        (DOUBLED, "limit"),
        (["a0=2", *DOUBLED[1:]], "overflows"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_a_bad_parameter_is_refused_with_its_cause(definitions, cause):
    assert cause in refusal("integrate", "-f", "x", *flags(*definitions))


@pytest.mark.parametrize("formula", ["zernike(n, 0)", "jv(n, r)"])
@pytest.mark.parametrize("orders", ["n=1e9", "n=1e9,2e9"])
def test_an_order_too_high_is_refused(formula, orders):
    assert "order" in refusal("integrate", "-f", formula, "-p", orders)


@pytest.mark.parametrize(
    ("function", "keywords", "cause"),
    [
        ("a", {"params": {"a": [1, 2]}}, "use scan"),
        ("a", {"params": {"a": math.nan}}, "finite"),
        ("a", {"params": {"a": np.ones((2, 2))}}, "flat list"),
        ("a", {"params": {"a": []}}, "empty"),
        ("a", {"params": {"a": len}}, "a number or a formula"),
        ("a", {"params": 3}, "params={'a': 2}"),
        ("x", {"args": (1,)}, "args go with a Python function"),
        (lambda x, y, a: a, {"params": {"a": "x"}}, "'a' is a formula"),
        ("x", {"radius": "r"}, "depends on"),
        ("x", {"center": "1j,0"}, "complex"),
        ("x", {"feature_size": 0}, "above 0"),
        ("x", {"feature_size": 0.1, "N": 5}, "fixed sizes"),
    ],
)
def test_bad_python_arguments(function, keywords, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.integrate(function, **keywords)


def test_no_key_of_a_record_can_be_taken_by_a_parameter():
    found = [
        *records("integrate", "w1", "-f", "f0", "--tol", 1e-6, "--certify"),
        *records("integrate", "-f", "1j/a", "-p", "a=0,1", status=1),
    ]
    assert {key.removesuffix("_imag") for record in found for key in record} - {
        "a",
        "resolution",
    } == INTEGRAL_KEYS


def test_a_table_shows_a_parameter_in_full_whatever_its_name():
    assert "0.123456789" in polycub("integrate", "-f", "gap", "-p", "gap=0.123456789").stdout.split()


CONFIG = """\
parameters: {a: 2, b: sqrt(a)}
radius: b
functions:
  general: {formula: r^a, exact: 2*pi*b^(a + 2)/(a + 2)}
  typed: {formula: a*x^2, exact: 2*pi}
"""


def test_an_exact_value_follows_a_parameter_or_is_dropped(folder):
    (folder / "a.yaml").write_text(CONFIG)
    for extra in ([], flags("a=2"), ["--radius", "sqrt(2)"]):
        assert [r["error"] for r in records("integrate", "a.yaml", *extra)] == pytest.approx(
            [0, 0], abs=1e-12
        )
    general, typed = records("integrate", "a.yaml", *flags("c=2", "a=2*c"))
    assert (general["exact"], general["value"]) == close([64 * PI / 3] * 2)
    assert "exact" not in typed
    assert [r.get("exact") for r in records("integrate", "a.yaml", "-p", "a=2,4")[::2]] == close(
        [2 * PI, 64 * PI / 3]
    )
    assert "exact" not in records("integrate", "a.yaml", "--radius", 1)[0]
    assert "exact" not in records("integrate", "w1", "-f", "f0", "-p", "pi=3")[0]


@pytest.mark.parametrize(
    "line",
    ["parameters: {a: 1:30:20}", "Parameters:\n  a: 1:30:20", "params: [a=1:30:20]", "params:\n- a: 1:30:20"],
)
def test_a_range_in_a_config_is_not_a_number_in_base_60(folder, line):
    (folder / "a.yaml").write_text(f"functions: a\n{line}\nN: 5\nM: 1\n")
    assert [record["a"] for record in records("integrate", "a.yaml")] == close(np.linspace(1, 30, 20))


def test_a_flag_supplies_what_a_config_lacks(folder):
    (folder / "a.yaml").write_text("functions: a*k\nparameters: {k: [1, 2]}\n")
    assert "a.yaml: functions: unknown name 'a'" in refusal("integrate", "a.yaml")
    assert [r["mean"] for r in records("integrate", "a.yaml", "-p", "a=3")] == close([3, 6])


def test_a_flag_moves_no_column_but_its_first_scan_is_slowest(folder):
    (folder / "a.yaml").write_text("functions: a*b*c\nparameters: {a: 1, b: [1, 2], c: 3}\nN: 5\nM: 1\n")

    def shown(*definitions):
        return [list(record.items())[-3:] for record in records("integrate", "a.yaml", *flags(*definitions))]

    assert shown("a=4,5") == [[("a", a), ("b", b), ("c", 3)] for a in (4, 5) for b in (1, 2)]
    assert shown("c=6,7", "b=8,9") == [[("a", 1), ("c", c), ("b", b)] for c in (6, 7) for b in (8, 9)]


def test_a_config_cannot_name_a_cluster(folder):
    (folder / "a.yaml").write_text("functions: x\nworkers: tcp://127.0.0.1:8786\n")
    assert "give --workers" in refusal("integrate", "a.yaml")


def test_feature_size_reaches_the_goal(folder, monkeypatch):
    from cubature_cli.integrator import solve

    sizes, real = [], solve.integrate_to_goal
    monkeypatch.setattr(solve, "integrate_to_goal", lambda *a: sizes.append(a[2].feature_size) or real(*a))
    (folder / "a.yaml").write_text("functions: x^2\nfeature_size: 0.5\n")
    records("integrate", "a.yaml")
    records("integrate", "a.yaml", "--feature-size", 0.4)
    pc.integrate("1", feature_size=0.3)
    pc.scan("a", params={"a": [1]}, feature_size=0.2)
    pc.Integrator().integrate("1", feature_size=0.1)
    assert sizes == [0.5, 0.4, 0.3, 0.2, 0.1]


@pytest.mark.parametrize(
    ("given", "is_noted"),
    [
        (["-f", "r", "--center", "1,0"], True),
        (["-f", "1", "-w", "w1", "--center", "1,0"], True),
        (["-f", "m", "-p", "m=cos(theta)^2", "-p", "d=0,1", "--center", "d,0"], True),
        (["-f", "r", "--center", "0,0"], False),
        (["-f", "sqrt(x + 3)", "--center", "1,0"], False),
    ],
)
def test_r_and_phi_about_another_centre_get_a_note(given, is_noted):
    result = polycub("integrate", *given)
    assert result.exit_code == 0
    assert result.stderr.count("measured from the disc's centre") == is_noted


def test_slips_get_hints():
    assert "-p a=" in refusal("integrate", "-f", "a*x")
    assert "-f 'x^2'" in refusal("integrate", "x^2")
    assert "-f 'exp(-a*r)'" in refusal("sweep", "exp(-a*r)")
    assert "-w r" in refusal("rule", "r")
    assert "needs quotes" in refusal("integrate", "-f", "x", "+", "y")
    assert "its own -p" in refusal("integrate", "-f", "a*b", "-p", "a=1", "b=2")
    assert "join the conditions" in refusal("integrate", "-f", "1", "--region", "x > 0", "--region", "y > 0")
    assert "--sector is repeated" in refusal("rule", "--sector", "0,10", "--sector", "20,30")
    with pytest.raises(pc.FunctionError, match=r"params=\{'depth': 1\}"):
        pc.integrate(lambda x, y, depth: depth)
    assert "nothing uses the parameter 'b'" in polycub("integrate", "-f", "a", *flags("a=1", "b=a")).stderr


@pytest.mark.parametrize(
    ("sector", "is_noted"),
    [
        ((0, PI / 2), True),
        ("-1.57,3.14", True),
        ("0,2*pi", True),
        ((0, 1), False),
        ("-5°,5°", False),
        ((0, 11), False),
    ],
)
def test_a_sector_that_looks_like_radians_gets_a_note(sector, is_noted):
    assert any("not radians" in note for note in pc.integrate("1", sector=sector).notes) == is_noted


def test_a_function_that_expects_polar_coordinates_gets_a_note():
    with pytest.warns(UserWarning, match="coordinates"):
        assert "is called with x and y" in pc.integrate(lambda rho, theta: 1 + rho).notes[0]
    assert not pc.integrate(lambda u, v, r=1, t=2: 1 + u).notes


def test_a_vectorized_function_gets_its_parameters():
    function = np.vectorize(lambda x, y, a: a * math.cos(0 * x))
    assert pc.integrate(function, params={"a": Decimal("0.5")}).value == close(PI / 2, rel=1e-13)


def test_the_help_has_every_flag_under_a_heading():
    text = polycub("integrate", "--help").stdout
    places = [
        text.index(word) for word in ("\nWhere:", "  --sector", "\nTo a tolerance:", "  --tol N", "  -h,")
    ]
    assert places == sorted(places)
    assert "Measured samples" not in polycub("rule", "--help").stdout


def test_a_long_note_is_wrapped_but_not_inside_quotes():
    note = "the disc's weight is rough, so give -w 'abs(x + y)' and try again"
    assert wrapped(note, 45) == "the disc's weight is rough, so give -w\n  'abs(x + y)' and try again"
