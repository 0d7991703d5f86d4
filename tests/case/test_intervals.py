"""The bounds of interval arithmetic hold, whatever the formula."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from lcn_dolfinx.case import formula as formulas
from lcn_dolfinx.case.curves import Curve
from lcn_dolfinx.case.intervals import bounds
from lcn_dolfinx.simulation.motion.pulses import _in_time

pytestmark = pytest.mark.one_rank

POINTS = np.array([[-1, 0], [0.2, 2], [0.2, -1], [0.5, 1], [0.9, 1], [1.5, 0.5]])
CURVES = {"once": Curve("once", POINTS), "again": Curve("again", POINTS, periodic=True)}
CALLS = {name: arity or 2 for name, (_, arity) in formulas._FUNCTIONS.items()}
PATTERNS = [f"{name}({', '.join(['{}'] * arity)})" for name, arity in CALLS.items()]
PATTERNS += [f"({{}} {sign} {{}})" for sign in "+ - * / % ^ < <= > >= == !=".split()]  # noqa: SIM905
PATTERNS += ["(-{})", "({})^2", "({})^-1", "once({})", "again({})", "({} < {} < {})"]


def check(source, start, length):
    formula = formulas.Formula(source, {}, (), {"time": 0.0}, CURVES)
    steps, times = _in_time(formula, {}), np.linspace(start, start + length, 41)
    values = bounds(steps, times, times).middle.ravel()
    if len(values) == 1 or not (np.abs(values) < 1e6).all():
        return
    found = bounds(steps, times[:1], times[-1:])
    slack, slopes = 1e-9 * (1 + np.abs(values).max()), np.diff(values) / np.diff(times)
    assert found.value.low - slack <= values.min() and values.max() <= found.value.high + slack
    slack *= 100 / length
    assert found.slope.low - slack <= slopes.min() and slopes.max() <= found.slope.high + slack


@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_operation(pattern):
    random = np.random.default_rng(0)
    for a, b, start, power in random.uniform(-2, 2, (40, 4)):
        operands = f"({a}*time + 0.3)", f"({b} - time)", "sin(time)"
        check(pattern.format(*operands), start, 10 ** (power / 1.5 - 1))


@settings(max_examples=300)
@given(
    st.recursive(
        st.sampled_from(["time", "time", "(2*time - 1)", "0.7", "3"]),
        lambda parts: st.builds(str.format, st.sampled_from(PATTERNS), parts, parts, parts),
        max_leaves=9,
    ),
    st.integers(-300, 300).map(lambda k: k / 100.1),
    st.sampled_from([1e-3, 0.1, 2.0]),
)
def test_formulas_of_several_operations(source, start, length):
    check(source, start, length)
