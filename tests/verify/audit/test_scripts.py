"""A script whose ODE method is a loop at top level."""

import pytest

import verify

EULER = """
def slope(t, y): return t - y * y
a, b, n, y0 = 0, 2, 20, 1
h = (b - a) / n
t, y = [a], [y0]
for k in range(n):
    y.append(y[k] + h * slope(t[k], y[k]))
    t.append(t[k] + h)
for row in zip(t, y):
    print(row)
"""
SHARED = """
def force(): return -x**3
x0, dt, n = 1.0, 0.01, 100
x, v = x0, 0.0
for _ in range(n):
    v += dt / 2 * force()
    x += dt * v
    v += dt / 2 * force()
"""


def written(tmp_path, text):
    (tmp_path / "work.py").write_text(text)
    return str(tmp_path / "work.py")


@pytest.mark.slow
@pytest.mark.parametrize(("text", "order"), [(EULER, 1), (SHARED, 2)], ids=["euler", "shared"])
def test_the_loop_is_audited(tmp_path, text, order):
    result = verify.audit_solver(written(tmp_path, text))
    assert (result.status, result.order) == ("ok", order)
    assert "the loop at top level" in str(result.assumptions[-1])


@pytest.mark.parametrize(("text", "said"), [(EULER + SHARED, "lines 6 and 15"), ("", "no loop")])
def test_there_must_be_one_loop(tmp_path, text, said):
    with pytest.raises(verify.InputError, match=said):
        verify.audit_solver(written(tmp_path, text))


def test_a_rule_that_goes_on_after_its_loop_is_not_blamed(tmp_path):
    text = "def f(x): return x\na, b, n = 0, 1, 8\nh = (b - a) / n\ns = 0\n"
    text += "for k in range(n): s += f(a + (k + 0.5) * h)\nprint(h * s)"
    result = verify.audit_quadrature(written(tmp_path, text) + ":script")
    assert (result.status, result.order) == ("inconclusive", None)
