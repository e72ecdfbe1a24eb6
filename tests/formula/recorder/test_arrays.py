"""The usual ways to write a function of arrays are recorded, and so is each change in place."""

import copy
import os
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special

from rvcore._formula.adapt import adapted

CENTRES = np.array([-1.0, 0.5, 2.0])
X = np.linspace(-3, 3, 241) + 0.003


def formula(lines):
    """A function of x from statements that are separated by semicolons. It returns y."""
    scope = {"np": np, "copy": copy, "special": special, "integrate": integrate}
    scope |= {"CENTRES": CENTRES, "DATA": np.linspace(-1, 2, 700), "kept": {}}
    exec("def grow(a, b):\n a += b\n return a", scope)
    exec(f"def f(x):\n {lines}\n return y", scope)
    return scope["f"]


def assert_is_recorded(f):
    found = adapted("f", f, -3.0, 3.0)
    assert found.obstacle is None
    with np.errstate(all="ignore"):
        assert found(X) == approx(np.ravel(f(X.copy())), rel=1e-12, abs=1e-13, nan_ok=True)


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
    "y = np.asarray(x, dtype=float) * np.atleast_1d(x) + np.array(x, ndmin=1) + np.float64(x)",
    "y = np.sum([np.exp(-(x - c) ** 2) for c in CENTRES], axis=0) + sum(x * c for c in CENTRES)",
    "y = np.maximum.reduce([x, -x, 0 * x + 1]) + np.prod([x, x], axis=0) + np.exp([x, x])[1]",
    "y = np.array([t * t for t in x]) + np.array([abs(t) if t < 1 else 2 for t in x])",
    "y = np.vectorize(lambda t, c: t - c if t > c else 0.0)(x[:, None], CENTRES).sum(1)",
    "y = np.select([x < -1, x < 1], [x, x * x], 3) + np.isclose(x, 1, atol=0.1)",
    "y = CENTRES[np.searchsorted([-1, 1], x)] + CENTRES[np.digitize(x, [0, 1]) - 1]",
    "y = CENTRES[np.clip(x, 0, 2).astype(int)] + np.take(CENTRES, (x > 0).astype(int))",
    "y = np.cos(x[:, None] - DATA).mean(axis=1) + np.average(x[:, None] * DATA, 1, DATA + 2)",
    "y = special.logsumexp(x[:, None] * DATA, axis=1, b=DATA + 2)",
    "y = np.einsum('i,j,j->i', x, CENTRES, CENTRES) + np.dot(CENTRES, np.outer(CENTRES, x))",
    "y = integrate.trapezoid(np.sin(np.outer(x, DATA)), DATA)",
    "y = np.outer(x, CENTRES).cumsum(1)[:, 1]",
    "assert np.all(np.isfinite(x)); y = x * x",
    "y = np.zeros_like(x); m = x > 0; y[m] = x[m] if m.any() else 0",
    "y = x if isinstance(x, np.ndarray) and not np.isscalar(x) else -x",
    "from numpy import asarray; import scipy.special as sp; y = sp.factorial(asarray(x) + 3)",
]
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
]


@pytest.mark.parametrize("lines", TRACED + ALIASED)
def test_it_is_recorded(lines):
    assert_is_recorded(formula(lines))


@pytest.mark.parametrize(
    "lines",
    [
        "y = np.sort(x)",
        "y = x * np.exp(-np.sum(x**2))",
        "y = np.max([np.sin(x), 0 * x])",
    ],
)
def test_a_function_that_mixes_points_means_what_it_gives_for_one(lines):
    f = formula(lines)
    with np.errstate(all="ignore"):
        alone = [np.ravel(f(X[[k]]))[0] for k in range(len(X))]
    assert adapted("f", f, -3.0, 3.0)(X) == approx(alone, rel=1e-12)


STEPS = [
    *("{a} = np.zeros(x.shape)", "{a} = np.ones_like(x)", "{a} = {b}", "{a} = {b}[:]"),
    *("{a} = {b}.copy()", "{a} = {b} * 2", "{a} = np.ravel({b})", "{a} = np.atleast_1d({b})"),
    *("{a} += {b}", "{a} -= x", "{a} *= 3", "{a}[{b} > 0.55] = 7", "{a}[:] = {b}"),
    *("np.add({b}, x, out={a})", "grow({a}, {b})", "{a}[x > 1] = {b}[x > 1]", "{a} = +{b}"),
]


def test_random_programs_with_aliases():
    rng = np.random.default_rng(0)
    for _ in range(400):
        steps = [
            step.format(a=rng.choice(list("xyz")), b=rng.choice(list("xyz")))
            for step in rng.choice(STEPS, 5)
        ]
        lines = ["y = np.zeros(x.shape); z = x + 1", *steps, "y = y + z / 3"]
        assert_is_recorded(formula("; ".join(lines)))


@pytest.mark.parametrize(
    ("lines", "obstacle"),
    [
        ("y = np.interp(x, [1, 0], [0, 1])", "numpy.interp"),
        ("y = np.frompyfunc(abs, 1, 1)(x).astype(float)", "abs"),
        ("y = x.astype(np.float32)", "float32"),
        ("y = np.exp(x > 0)", "boolean"),
        ("y = np.real(np.exp(1j * x))", "complex"),
        ("y = np.frombuffer(x.tobytes())", "tobytes"),
        ("y = x + 1e-3 * np.random.default_rng().random()", "differ"),
        ("y = integrate.quad(np.cos, 0, x)[0]", "real floats"),
    ],
)
def test_what_is_not_understood_is_named(lines, obstacle):
    found = adapted("f", formula(lines), -3.0, 3.0)
    assert found.tape is None and obstacle in found.obstacle


def test_a_special_function_with_no_spelling_is_recorded_but_not_bounded():
    found = adapted("f", lambda x: special.j0(x) ** 2, -3.0, 3.0)
    assert found.tape and "j0" in found.obstacle
    assert found(X) == approx(special.j0(X) ** 2, rel=1e-15)


def test_scipys_functions_are_recorded_with_its_array_api_on():
    code = """
import numpy as np
from scipy import special
from rvcore._formula.adapt import adapted
raw = lambda x: special.expit(x) + special.gammaln(x) + special.xlogy(np.ones(1), x)
f = adapted("f", raw, 0, 9)
print(f.obstacle, f(np.ones(1))[0])
"""
    environment = os.environ | {"SCIPY_ARRAY_API": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    obstacle, value = printed.split()
    assert obstacle == "None" and float(value) == approx(1 / (1 + np.exp(-1)))
