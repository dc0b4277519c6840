"""What formulas mean, and what is refused as one."""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdv_mpi.errors import InputError
from sdv_mpi.formula import Formula

MEANINGS = {
    "300": 300,
    " 1.e2 + .5\n": 100.5,
    "1 + 2*3 - 8/4/2": 6,
    "2*x^2": 18,
    "-x^2": -9,
    "2^3^2": 512,
    "2**-1 * 4": 2,
    "1 - -x": 4,
    "(1 + x)*y": -8,
    "sin(pi/6) + cos(0) + tan(pi/4)": 2.5,
    "exp(log(x)) + sqrt(abs(8*y)) + tanh(0)": 7,
    "min(x, y, 0) * max(x, y)": -6,
    "atan2(1, -1)": 0.75 * math.pi,
    "(x > 2) + (x >= 4) + (y < 0) + (y <= -3) + (x == 3) + (x != 3)": 3,
    "-(x > 2)": -1,
    "1 < x < 2": 0,
    "y < 1 < x + 1 <= 4": 1,
    "where(t < 1, 5, log(-1))": 5,
    "+".join(["1"] * 500): 500,
}


@pytest.mark.parametrize("text", MEANINGS, ids=lambda text: text[:30])
def test_a_formula_means_what_it_does_in_mathematics(text):
    assert Formula(text)({"x": 3.0, "y": -2.0, "t": 0.5}) == pytest.approx(MEANINGS[text])


def test_a_formula_works_on_arrays_and_is_its_text():
    formula = Formula("x * t", "initial[0].T")
    assert formula({"x": np.array([1.0, 2.0]), "t": np.array([[1.0], [3.0]])}).tolist() == [
        [1, 2],
        [3, 6],
    ]
    assert {pickle.loads(pickle.dumps(formula)), Formula("x * t")} == {formula}
    assert formula.variables == {"x", "t"}


@pytest.mark.parametrize("text", ["9^9^9^9", "1/0", "(-8)^0.5", "sqrt(-1) > 0", "1e999"])
def test_what_has_no_value_is_not_finite(text):
    assert not np.isfinite(Formula(text)({}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("1 + sinn(x)", "unknown name 'sinn' at character 5 of the formula '1 + sinn(x)'; did you"),
        ("open('f')", "unknown name 'open'"),
        ("x.real", "unexpected '.' at character 2"),
        ("x[0]", "unexpected '['"),
        ("'a' * 9", "unexpected"),
        ("lambda: 1", "unknown name 'lambda'"),
        ("1 if x else 2", "where(c, a, b)"),
        ("x % 2", "unexpected '%'"),
        ("2x", "write products with *"),
        ("0,5", "with a point"),
        ("(1 + x", "')' is missing"),
        ("1 +", "a value is missing"),
        ("sin", "write sin(...)"),
        ("sin(x, y)", "sin takes 1 argument, not 2"),
        ("max(x)", "max takes 2 or more"),
        ("1+" * 500 + "1", "1,001 characters"),
        ("(" * 400 + "1" + ")" * 400, "nested over"),
        ("-" * 900 + "1", "nested over"),
        ("(0<" * 40 + "x" + "<1)" * 40, "too long to evaluate"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused_with_its_key_and_place(text, cause):
    with pytest.raises(InputError, match=f"^the.key: .*{re.escape(cause)}"):
        Formula(text, "the.key")


@settings(max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([*"x12.e+-*/^(),<=² ", "min", "sin(", "where("]), max_size=12))
def test_any_text_is_a_formula_or_is_refused(tokens):
    try:
        formula = Formula("".join(tokens))
    except InputError:
        return
    assert formula({"x": np.ones(3)}).shape in ((), (3,))
