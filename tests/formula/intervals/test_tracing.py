"""The usual ways to spell a formula are traced, and no alias of an array yields a false bound."""

import copy
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from scipy import special

from rvcore._formula.intervals.buffers import call_on_intervals
from rvcore._formula.intervals.enclose import enclose, enclose_tightly
from rvcore._formula.intervals.symbolic import OpaqueError

CENTRES = np.array([-1.0, 0.5, 2.0])


def formula(lines):
    """A function of x from statements that are separated by semicolons. It returns y."""
    scope = {"np": np, "copy": copy, "special": special, "CENTRES": CENTRES, "kept": {}}
    exec("def grow(a, b):\n a += b\n return a", scope)
    exec(f"def f(x):\n {lines}\n return y", scope)
    return scope["f"]


def assert_bounds_hold(f, method):
    low = np.linspace(-3, 3, 61) - 0.004
    bounds = method(partial(call_on_intervals, f), low, low + 0.01)
    for offset in 0, 0.004, 0.007, 0.01:
        with np.errstate(all="ignore"):
            values = np.ravel(f(low + offset))
        inside = (bounds.low <= values) & (values <= bounds.high)
        assert np.where(np.isnan(values), bounds.undefined, inside).all()
    return bounds


TRACED = [
    "y = copy.copy(x); y += 1; y *= copy.deepcopy(x)",
    "y = np.zeros(x.shape); y += np.exp(-x); y += x",
    "y = np.ones(len(x)); y *= x; y /= 3; y -= x * x",
    "y = np.zeros(len(x)); y += 2; y += x",
    "y = np.zeros_like(x, dtype=float); z = y; z += x",
    "y = np.zeros(x.shape); y[x > 0] = np.sqrt(x[x > 0])",
    "x -= 1; y = np.full(len(x), 2.0); z = y; z += x",
    "y = np.empty(x.size); np.exp(x, out=y)",
    "y = np.ones(np.shape(x)); grow(y, x)",
    "p = np.zeros((len(x), 2)); p[:, 1] = x; y = p.sum(1)",
    "y = 0; y += x; y += np.sin(x)",
    "x -= 1; x *= x; y = x",
    "y = (x[:, None] * CENTRES).sum(1); x += 1; y += x",
    "y = np.exp(x); y[x > 1] = 0",
    "y = np.exp(x); y[y < 1] *= 3",
    "y = np.zeros_like(x); m = x > 0; y[m] = np.log(1 + x[m]); y[~m] = x[~m] ** 2",
    "y = np.empty_like(x); y[x > 0] = x[x > 0]; y[x <= 0] = 2",
    "y = x * 1; m = x > 0; z = x[m]; m &= x > 1; x += 5; y[m] = 7",
    "y = x * 1; m = x > 0; z = x[m]; z[z > 1] = 4; z[z < 1] += z[z < 1]; y[m] = z",
    "y = x * 1; i = np.where(x > 0); y[i] = x[i] * y[i]",
    "y = x * 1; i = np.nonzero(x > 0)[0]; y[i] = np.interp(x[i], [0, 1, 2], [3, 1, 2])",
    "y = x * 1; m = x > 0; y[m] = np.cos(x[m][:, None] - CENTRES).sum(axis=1)",
    "y = x * 1; m = x > 0; y[m] = np.where(x[m] > 1, 2, x[m, None].max(1))",
    "p = x[:, None] - CENTRES; p[p < 0] = 0; p[x > 1] = CENTRES; p[:, 0] = x; y = p.sum(1)",
    "y = np.empty_like(x); y[:] = x * 2",
    "y = np.full_like(x, fill_value=2.5) + np.ones_like(x)",
    "y = np.piecewise(x, [x < 0, x > 1], [lambda t: -t, 2.5, np.exp])",
    "y = np.piecewise(x, x < 0, [lambda t, a: a * t], 3)",
    "y = np.interp(x * 2, [0, 1, 3], [1, 5, 2], left=0)",
    "y = np.interp(x, [0.2, 1.7, 0.9], [1, 5, 2], period=2)",
    "y = x % 0.7 + x // 0.7 + np.fmod(x, 2) + divmod(x, 1.1)[1]",
    "y = np.exp(-((x[:, None] - CENTRES) ** 2)) @ CENTRES",
    "y = np.sum(np.exp(x[..., np.newaxis] * CENTRES[None, :]), axis=-1, dtype=float)",
    "y = np.max(np.subtract.outer(x, CENTRES), axis=1, keepdims=True).squeeze()",
    "y = np.logaddexp.reduce(np.outer(CENTRES, x))",
    "y = np.prod(np.expand_dims(x, 0) - CENTRES[:, None], axis=0).ravel()",
    "y = np.linalg.norm(x.reshape(-1, 1) - CENTRES, axis=1, keepdims=True)[:, 0]",
    "y = x.clip(min=0) + np.clip(x, a_min=None, a_max=1)",
    "y = x * 2; np.clip(y, 0, 1, out=y)",
    "y = np.divide(1, x, out=np.zeros_like(x), where=x > 0.55)",
    "y = x * 1; np.exp(x, out=y, dtype=float)",
    "y = x * 1; np.greater(x, 0, out=y); y += y",
    "y = x * 1; np.copyto(y, 3, where=x > 0)",
    "y = x.astype(float, copy=False); x += 1",
    "y = np.sinc(x) + np.heaviside(x, 0.5) + np.deg2rad(x) + np.round(x)",
    "y = np.nan_to_num(np.sqrt(x), nan=0.01)",
    "y = np.sqrt(x); y[~np.isfinite(y)] = 0",
    "y = np.fmax(np.sqrt(x), 0.1)",
    "y = np.poly1d([1, 2, 3])(x) + np.polynomial.polynomial.polyval(x, [1, 2, 3])",
    "y = special.log_expit(x) + special.logit(0.5 + x / 10)",
]


@pytest.mark.parametrize("method", [enclose, enclose_tightly])
@pytest.mark.parametrize("lines", TRACED)
def test_usual_spellings_get_close_bounds(lines, method):
    bounds = assert_bounds_hold(formula(lines), method)
    assert np.median(bounds.high - bounds.low) < 0.2


ALIASED = [
    "y = np.zeros(x.shape); z = y; z += x",
    "z = np.zeros(x.shape); y = z[:]; z += x",
    "y = np.zeros(x.shape); z = y[:]; z += x",
    "z = np.zeros(x.shape); v = z; z += x; y = 1.0 * (v > 0); del v",
    "y = np.zeros(x.shape); np.add(y, x, out=y)",
    "y = np.zeros(x.shape); np.exp(x, out=y); y = y * 2",
    "y = np.zeros(x.shape); y.__iadd__(x)",
    "y = np.zeros(x.shape); grow(y, x)",
    "y = np.zeros(x.shape); np.copyto(y, x)",
    "y = np.zeros(x.shape); y[x > 0] = 1",
    "v = [np.zeros(x.shape)]; z = v[0]; z += x; y = v[0]",
    "v = np.zeros((2, len(x))); z = v[0]; z += x; y = v.sum(0)",
    "z = kept.setdefault(0, np.zeros(len(x))); z[:] = 0; z += x; y = kept[0] * 1",
    "y = x * 1; z = y[:]; z *= 100",
    "z = x * 1; y = z[:][:]; z *= 100",
    "z = x * 1; y = z.reshape(-1, 1).T.ravel(); z[z > 0] = 100",
    "y = x * 1; z = np.expand_dims(y, 1); z[...] = 100",
    "y = x * 1; z = np.squeeze(y); np.exp(z, out=z)",
    "p = x[:, None] * CENTRES; z = p[:, 0]; z += 100; y = p.sum(1)",
    "p = x[:, None] * CENTRES; y, _, _ = p.T; p += 100",
    "y = np.where(x > 0, 1, 0); y[x > 1] = 2.5",
    "y = (x > 0) * 1; y[:] = x",
    "y = np.full_like((x > 0) + 1, 2.5)",
    "y = x * 1; y[x > 0] = x[x > 0] / len(x[x > 0])",
    "y = x * 1; y[x > 0] = x[x > 0][::-1]",
    "y = x * 1; y[x > 0] = x[x > 0].sum()",
    "y = x * 1; y[x > 0] = x[x < 0]",
    "y = x[x > -9]",
]


@pytest.mark.parametrize("method", [enclose, enclose_tightly])
@pytest.mark.parametrize("lines", ALIASED)
def test_a_change_that_cannot_be_followed_is_refused(lines, method):
    f = formula(lines)
    with pytest.raises(OpaqueError):
        method(lambda x: f(x.copy()), np.linspace(-3, 3, 7), np.linspace(-2.9, 3.1, 7))


STEPS = [
    *("{a} = np.zeros(x.shape)", "{a} = np.ones_like(x)", "{a} = {b}", "{a} = {b}[:]"),
    *("{a} = {b}.copy()", "{a} = {b} * 2", "{a} = np.ravel({b})", "{a} = np.atleast_1d({b})"),
    *("{a} += {b}", "{a} -= x", "{a} *= 3", "{a}[{b} > 0.55] = 7", "{a}[:] = {b}"),
    *("np.add({b}, x, out={a})", "grow({a}, {b})", "{a}[x > 1] = {b}[x > 1]", "{a} = +{b}"),
]


@pytest.mark.parametrize("call", [lambda f, x: f(x.copy()), call_on_intervals])
def test_random_programs_with_aliases_are_bounded_or_refused(call):
    rng, traced = np.random.default_rng(0), 0
    for _ in range(600):
        steps = [
            step.format(a=rng.choice(list("xyz")), b=rng.choice(list("xyz")))
            for step in rng.choice(STEPS, 5)
        ]
        f = formula("; ".join(["y = np.zeros(x.shape); z = x + 1", *steps, "y = y + z / 3"]))
        try:
            low = np.linspace(-3, 3, 7) - 0.05
            bounds = enclose_tightly(partial(call, f), low, low + 0.1)
        except OpaqueError:
            continue
        values, traced = f(low + 0.03), traced + 1
        assert ((bounds.low - 1e-12 <= values) & (values <= bounds.high + 1e-12)).all(), steps
    assert traced > 300


def test_the_argument_itself_is_never_changed():
    with pytest.raises(OpaqueError, match="in place"):
        enclose(lambda x: formula("x -= 1; y = x")(x) - x, np.zeros(3), np.ones(3))


@pytest.mark.parametrize("method", [enclose, enclose_tightly])
def test_an_array_kept_from_an_earlier_call_is_refused(method):
    f = formula("y = kept.setdefault(0, x) + x")
    with pytest.raises(OpaqueError):
        for _ in range(2):
            method(f, np.zeros(3), np.ones(3))


def test_scipys_functions_are_traced_with_its_array_api_on():
    code = """
import numpy as np
from scipy import special
from rvcore._formula.intervals.enclose import enclose_tightly
f = lambda x: special.expit(x) + special.gammaln(x) + special.xlogy(np.ones(1), x)
bounds = enclose_tightly(f, np.ones(1), np.ones(1) + 1e-9)
print(bounds.low[0], bounds.high[0])
"""
    environment = os.environ | {"SCIPY_ARRAY_API": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert list(map(float, printed.split())) == pytest.approx([1 / (1 + np.exp(-1))] * 2)


def test_an_attribute_of_real_arrays_is_refused_by_name_and_any_other_is_absent():
    ends = np.zeros(3), np.ones(3)
    with pytest.raises(OpaqueError, match="the array attribute tolist"):
        enclose(lambda x: x.tolist(), *ends)
    assert enclose(lambda x: getattr(x, "to_numpy", x), *ends).high.tolist() == [1, 1, 1]
