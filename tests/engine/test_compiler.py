"""The quantile compiler and its programs, against the same arithmetic in numpy."""

import numpy as np
import pytest

from rvcore._core import kernels
from rvcore._engine.compiler import _compile, around, compiled, flip, if_signed
from rvcore._engine.drawing import apply

pytestmark = pytest.mark.usefixtures("backend")


def tails(*shape):
    return np.random.default_rng(0).uniform(-0.5, 0.5, shape)


def numbered(*shape):
    return np.arange(1.0, np.prod(shape) + 1).reshape(shape)


def agrees(program, t, *inputs):
    return np.array_equal(apply(compiled(program, *inputs), t), program(t, *inputs))


def shifted(t, by):
    return t + by


@pytest.mark.parametrize("count", [1, 15, 16, 17, 256, 257, 1000])
def test_exact_operations_give_the_bits_of_numpy(count):
    def program(t, a, b):
        root = np.sqrt(abs(t)) / b - np.ceil(t * 9)
        return if_signed(t, np.minimum(root, a), flip(np.maximum(-root, t) * a + b, root))

    assert agrees(program, tails(count), 0.3, 1.7)


def test_a_long_chain_reuses_its_registers():
    def program(t):
        x = t
        for _ in range(10 * kernels.REGISTERS):
            x = x * x - t * t
        return x

    assert agrees(program, tails(300))


def all_held(count):
    def program(t):
        powers = [-t]
        while len(powers) < count:
            powers.append(powers[-1] / 0.7)
        x = powers.pop()
        while powers:
            x = x - powers.pop()
        return x

    return program


def test_a_value_keeps_its_register_until_its_last_use():
    assert agrees(all_held(kernels.REGISTERS - 1), tails(300))
    with pytest.raises(ValueError, match="values at once"):
        compiled(all_held(kernels.REGISTERS))


def test_equal_constants_share_a_slot():
    assert _compile(lambda t: (t * 2 - 2.0) / 3, 0)[1] == (2, 3)


def test_the_two_zeros_are_different_constants():
    assert agrees(lambda t: flip(t - 0.0, -0.0), tails(20))


def test_a_program_is_traced_once():
    calls = []

    def program(t, a):
        calls.append(a)
        return t * a

    for a in 2.0, 3.0:
        assert np.array_equal(apply(compiled(program, a), tails(5)), tails(5) * a)
    assert len(calls) == 1


def test_a_result_that_does_not_depend_on_the_tail_fills_the_block():
    assert np.all(apply(compiled(lambda t, a: a * a - 1, 3.0), tails(300)) == 8)


@pytest.mark.parametrize("shape", [(), (1,), (37,), (5, 1), (5, 37), (4, 1, 37), (4, 5, 37)])
def test_array_inputs_broadcast(shape):
    assert agrees(lambda t, a, b: t * a + b, tails(4, 5, 37), numbered(*shape), numbered(4, 1, 1))


def test_an_array_input_may_be_strided():
    assert agrees(shifted, tails(30, 20), numbered(20, 30).T)


def test_a_lookup_clamps_its_index():
    values, index = numbered(7) ** 2, np.array([0, 3, 6, -1, 7, 1e300, np.nan])
    found = apply(compiled(lambda t, a: a[t], values), index)
    assert np.array_equal(found, values[[0, 3, 6, 0, 6, 6, 0]])


def test_a_scalar_can_be_looked_up_or_passed_to_a_kernel():
    t, by = tails(300), numbered(300)
    assert np.array_equal(apply(compiled(lambda t, a, k: t + a[k], by, 4.0), t), t + 5)
    kernel = compiled(lambda t, f, v: -f(v), compiled(shifted, by), 0.25)
    assert np.array_equal(apply(kernel, t), -(0.25 + by))


def test_nested_programs_see_their_array_inputs_and_stop_at_a_depth():
    t, by = tails(3, 100), numbered(100)
    kernel, wanted = compiled(shifted, by), t + by
    for _ in range(7):
        kernel, wanted = around(lambda t, f, a: f(t) * a, kernel, by), wanted * by
    assert kernel.depth == 8 and np.array_equal(apply(kernel, t), wanted)
    assert around(lambda t, f: -f(t), kernel) is None
    assert around(lambda t, f: -f(t), None) is None


def total(t, *inputs):
    return sum(inputs, t)


def test_the_limits_on_inputs():
    for most, value in (kernels.INPUTS, 1.5), (kernels.ARRAY_INPUTS, numbered(9)):
        assert agrees(total, tails(9), *[value] * most)
        with pytest.raises(ValueError, match=f"at most {most} "):
            compiled(total, *[value] * (most + 1))


@pytest.mark.parametrize(
    ("program", "inputs", "error", "message"),
    [
        (lambda t: total(t, *range(300)), (), ValueError, "inputs and constants"),
        (lambda t: t, (), ValueError, "at least one operation"),
        (np.sin, (), TypeError, "cannot use numpy.sin"),
        (np.add.reduce, (), TypeError, "cannot use numpy.add.reduce"),
        (lambda t: -t if t else t, (), TypeError, "cannot branch"),
        (lambda t, f: f(t), (1.0,), TypeError, "call only"),
        (lambda t: (-t)(t), (), TypeError, "call only"),
        (lambda t, a: a[t], (1.0,), TypeError, "index only"),
        (lambda t, a: a[t], (np.empty(0),), TypeError, "index only"),
    ],
)
def test_what_cannot_run_is_refused(program, inputs, error, message):
    with pytest.raises(error, match=message):
        compiled(program, *inputs)


def behind_rows(fallback):
    """Rows that give -1 for tails above 1/4, and which tails they leave to the fallback."""
    table = np.zeros((6, 8))
    table[:4, 0], table[4:, 0] = -1, np.nan
    return kernels.Rows(fallback, table, 1, 1), lambda t: abs(t) <= 0.25


def behind_guide(fallback):
    """A guide that gives -1 for the upper half, and which tails it leaves to the fallback."""
    guided = kernels.Guided(np.ones(2))
    guided.set_values(np.array([np.nan, -1]), fallback)
    return guided, lambda t: t > 0


@pytest.mark.parametrize("shape", [(301,), (5, 1), (5, 301)])
@pytest.mark.parametrize(
    "fronts",
    [[behind_rows], [behind_guide], [behind_rows, behind_guide], [behind_guide, behind_rows] * 2],
)
def test_a_fallback_sees_the_array_inputs_of_its_own_draws(fronts, shape):
    t, by = tails(5, 301), numbered(*shape)
    kernel, wanted = compiled(shifted, by), t + by
    for front in fronts:
        kernel, passes = front(kernel)
        wanted = np.where(passes(t), wanted, -1)
    assert 100 < np.sum(wanted > 0) < 1000
    assert np.array_equal(apply(kernel, t), wanted)
