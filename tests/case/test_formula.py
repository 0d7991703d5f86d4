import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.formula import FIELD_VARIABLES, RESERVED, Formula

pytestmark = pytest.mark.one_rank

POINTS = np.array([[3.0, 4.0], [0.0, 0.0], [-1.0, -0.0]])
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def field(source):
    return Formula(source, {"ratio": 0.5}, FIELD_VARIABLES)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (3, 3),
        ("1/32", 0.03125),
        ("2*3^2 + 1", 19),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8 - 2 - 1", 5),
        ("-1 % 3 + mod(7, 4)", 5),
        (" 1 +\r\n ratio", 1.5),
        ("−2 × 3", -6),
        ("(1 < 2) + (2 <= 2) + (1 > 2) + (2 >= 3) + (1 == 1) + (1 != 1)", 3),
        ("(0 < ratio < 1) + 2*(0 < 2 < 1)", 1),
        ("min(3, 2, 5) + max(1, 7, 4, 2)", 9),
        ("round(2.5) - round(-0.5) + round(0.4)", 4),
        ("atan2(1, 0)/pi + log(e)", 1.5),
        ("hypot(3, 4) + abs(-1) + sign(-3)", 5),
        ("+".join(["1"] * 500), 500),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(source, expected):
    formula = field(source)
    assert formula.constant
    assert formula.value() == pytest.approx(expected, rel=1e-15)


def test_functions_match_the_standard_library():
    for name in [
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "exp",
        "log",
        "sqrt",
        "cbrt",
        "floor",
        "ceil",
    ]:
        assert field(f"{name}(0.3)").value() == pytest.approx(getattr(math, name)(0.3))
        assert name in RESERVED


def test_a_parameter_may_shadow_e():
    assert "e" not in RESERVED
    assert Formula("2*e", {"e": 4}).value() == 8


def test_fields_broadcast_and_pickle():
    formula = pickle.loads(pickle.dumps(field("x + 10*y + ratio*r*(x > 0)")))
    assert not formula.constant
    assert formula(POINTS).tolist() == [45.5, 0, -1]
    assert field("theta")(POINTS) == pytest.approx([math.atan2(4, 3), 0, math.pi])
    assert field(2)(POINTS).tolist() == [2, 2, 2]
    assert field("x")(np.empty((0, 2))).shape == (0,)
    assert field("x*y").evaluate(x=[[1], [2]], y=[3, 4]).tolist() == [[3, 4], [6, 8]]


def test_only_the_branch_taken_must_be_finite():
    assert field("where(r > 0, x/r, 7)")(POINTS).tolist() == [0.6, 7, -1]
    for source in ("x/r", "where(x/r > 0, 1, 2)", "max(x/r, 1)"):
        with pytest.raises(InputError, match=r"not finite at x = 0, y = 0$"):
            field(source)(POINTS)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("", "empty"),
        (True, "not a number"),
        (math.nan, "not finite"),
        ("9**9**9**9", "not finite"),
        ("(-1)^0.5", "not finite"),
        ("9" * 400, "too large"),
        ("ratoi", "did you mean 'ratio'"),
        ("sqr(2)", "did you mean 'sqrt'"),
        ("sin", "is a function"),
        ("x", "cannot use 'x'"),
        ("atan2(1)", "takes 2 arguments, not 1"),
        ("min(1)", "2 or more"),
        ("0,5", "not a comma"),
        ("0,05", "not a comma"),
        ("2*(0,5)", "not a comma"),
        ("sin(0,5)", "not a comma"),
        ("2pi", "product"),
        ("2(1 + 1)", "product"),
        ("1 if 2 else 3", "where"),
        ("1 # 2", "not arithmetic"),
        ("pi.real", "not arithmetic"),
        ("'text'", "not arithmetic"),
        ("1j", "not arithmetic"),
        ("sin(x=1)", "not arithmetic"),
        ("print(1)", "unknown function"),
        ("1 << 2", "only operators"),
        ("1\0", "not arithmetic"),
        ("-" * 101 + "1", "nested deeper"),
        ("-" * 9000 + "1", "nested deeper"),
        ("(" * 300 + "1" + ")" * 300, "nested deeper"),
        ("1+" * 6000 + "1", "longer than"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_refusals(source, cause):
    with pytest.raises(InputError, match=cause) as error:
        Formula(source, {"ratio": 0.5}).value()
    assert len(str(error.value)) < 250


def test_a_field_has_no_single_value():
    with pytest.raises(InputError, match="cannot depend on 'x'"):
        field("2*x").value()


TOKENS = [*"()[],.+-*/%^<>=:'0129 ", "1e308", "ratio", "e", *sorted(RESERVED)]


@seeded
@given(st.text(max_size=20) | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_gives_finite_values_or_an_input_error(source):
    try:
        values = field(source)(POINTS)
    except InputError:
        return
    assert values.shape == (3,)
    assert np.isfinite(values).all()


def combine(parts):
    (a, u), operator, (b, v) = parts
    value = {"+": u + v, "-": u - v, "*": u * v, "<": int(u < v), ",": max(u, v)}[operator]
    return f"{'max' * (operator == ',')}({a} {operator} {b})", value


@seeded
@given(
    st.recursive(
        st.integers(-9, 9).map(lambda n: (str(n), n)) | st.just(("x", 3)),
        lambda inner: st.tuples(inner, st.sampled_from("+-*<,"), inner).map(combine),
        max_leaves=12,
    )
)
def test_random_trees_match_integer_arithmetic(tree):
    source, expected = tree
    assert field(source).evaluate(x=3) == expected
