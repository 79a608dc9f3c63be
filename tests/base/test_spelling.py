"""A message names a setting as its reader would type it."""

import ast
import re
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, polycub, refusal, source_nodes

import cubature_cli as pc
from cubature_cli.cli.flags import as_flags, flag
from cubature_cli.cli.main import main

FLAGS = {name for command in main.commands.values() for each in command.params for name in each.opts}
SHORT = "|".join(name for name in FLAGS if re.fullmatch(r"-\w", name))
LONG = "|".join(name[2:] for name in FLAGS if name.startswith("--"))
SPELLS_A_FLAG = re.compile(rf"(?<![\w-])--({LONG}|$)|(?:^|[ (`])(?:{SHORT})(?:$|[ ),`])")


def nodes(kind):
    for path, found in source_nodes().items():
        if "cli" not in path.relative_to(ROOT).parts:
            yield from (node for node in found if isinstance(node, kind))


def test_only_the_command_line_spells_a_flag():
    assert all(map(SPELLS_A_FLAG.search, ["give --center", "name it with --", "the weight (-w)", "-N 10"]))
    texts = [node.value for node in nodes(ast.Constant) if isinstance(node.value, str)]
    assert len(texts) > 1000
    assert [text for text in texts if SPELLS_A_FLAG.search(text)] == []


def test_every_setting_that_a_message_names_has_a_flag():
    names = set()
    for call in nodes(ast.Call):
        if getattr(call.func, "id", "") == "setting" and isinstance(call.args[0], ast.Constant):
            names.add(call.args[0].value)
        elif getattr(call.func, "id", "") == "settings":
            names.update(keyword.arg for keyword in call.keywords if keyword.arg)
    assert {"center", "atol", "N"} <= names
    assert set(map(flag, names)) <= FLAGS


def test_a_centre_is_suggested_in_the_callers_own_terms(folder):
    rule = pc.rule(method="spectral", N=4, M=12, center=(3, 0))
    np.savetxt("a.csv", np.c_[rule.x, rule.y, rule.x], delimiter=",", header="x,y,f", comments="")
    assert "give --center 3,0 (or --center 0,0 if" in refusal("integrate", "--samples", "a.csv")
    with pytest.raises(pc.InputError, match=re.escape("give center=(3, 0) (or center=(0, 0) if")):
        pc.integrate_samples(rule.x, rule.y, rule.x)


def test_notes_too():
    assert "(--max-evaluations)" in polycub("integrate", "-f", "cos(9*x)", "--max-evaluations", 50).stderr
    assert "(max_evaluations)" in pc.integrate("cos(9*x)", max_evaluations=50).notes[0]


def test_a_users_text_is_not_taken_for_a_setting():
    assert "'center=(3, 0)'" in refusal("integrate", "-f", "x", "--radius", "center=(3, 0)")
    with pytest.raises(pc.InputError, match="'--center 3,0'"):
        pc.integrate("x", radius="--center 3,0")


@given(st.text())
def test_a_suggested_flag_survives_the_shell(text):
    assert shlex.split(as_flags({"weight": text, "certify": True})) == ["-w", text, "--certify"]


def test_a_callable_that_uses_the_library_is_a_python_caller(folder):
    code = "import cubature_cli as pc\nprint(pc.integrate('cos(9*x)', max_evaluations=50).notes)\nf = max\n"
    (folder / "nested.py").write_text(code)
    assert "(max_evaluations)" in polycub("integrate", "--callable", "nested.py:f", "-N", 5, "-M", 4).stderr


@pytest.mark.parametrize("key", ["inner_radius", "feature_size", "max_evaluations"])
@pytest.mark.parametrize("value", ["-2", "q"])
def test_a_bad_value_is_named_as_it_was_given(folder, key, value):
    message = refusal("integrate", "-f", "x", flag(key), value)
    assert flag(key) in message and key not in message
    with pytest.raises(pc.InputError, match=f"^{key} "):
        pc.integrate("x", **{key: value})
    if key != "max_evaluations":
        (folder / "a.yaml").write_text(f"functions: [x]\n{key}: {value}\n")
        assert f"a.yaml: {key} " in refusal("integrate", "a.yaml")
