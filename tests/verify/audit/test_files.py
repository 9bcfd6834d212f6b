"""A folder of homework, in which no function may spoil another."""

import pytest

from verify import InputError, audit_file, audit_root

TROUBLE = """
import os, sys
def simpson_hangs(f, a, b, n):
    while True:
        try:
            while True: pass
        except BaseException:
            pass
def simpson_exits(f, a, b, n): sys.exit()
def simpson_crashes(f, a, b, n): os._exit(3)
def trapezoid_unwritten(f, a, b, n): pass
"""
WORK = """
import subprocess
def first(f, a, b, n):
    return (b - a) / n * sum(f(a + (b - a) * k / n) for k in range(n + 1))
def second(f, a, b, n):
    return 2 * first(f, a, b, n)
def mean_value(f, a, b, n):
    return first(f, a, b, n) / (b - a)
def golden(f, a, b, tol):
    while b - a > tol:
        c, d = b - 0.618 * (b - a), a + 0.618 * (b - a)
        a, b = (a, d) if f(c) < f(d) else (c, b)
    return a
def dot(x, y): return sum(p * q for p, q in zip(x, y))
def scale(y, h): return y * h
def march(f, x0, dt, n):
    for _ in range(n): x0 = x0 + dt * f(x0)
    return x0
def same(t, y): return y
def derivative(x): return 2 * x
def tidy(n): subprocess.run(["touch", __file__ + ".ran"])
def greet(name): return "Hello, " + name
def main(): raise SystemExit
class Tools:
    def __init__(self, h): self.h = h
    def slope(self, f, x): return (f(x + self.h) - f(x)) / self.h
def improve(f, df, x): return x - f(x) / df(x)
def solve(f, df, x):
    while abs(f(x)) > 1e-12: x = improve(f, df, x)
    return x
"""


@pytest.mark.slow
def test_a_folder(tmp_path):
    for name, text in (("a.py", TROUBLE), ("b.py", WORK), ("c.ipynb", "{"), ("d.py", "def (")):
        (tmp_path / name).write_text(text)
    audit = audit_file(tmp_path, each=5)
    failed = {x.name for x in audit.results if x.status == "failed"}
    assert failed == {"simpson_hangs", "simpson_exits", "simpson_crashes", "trapezoid_unwritten"}
    assert {x.name: (x.kind, x.order) for x in audit.results if x.status == "ok"} == {
        "first": ("quadrature", 1),
        "second": ("quadrature", 0),
        "march": ("solver", 1),
        "Tools.slope": ("derivative", 1),
        "improve": ("iteration", 2),
        "solve": ("root", 2),
    }
    assert {x.name for x in audit.skipped} == {
        "mean_value",
        "golden",
        "dot",
        "scale",
        "same",
        "derivative",
        "tidy",
        "greet",
        "main",
        "",
        "line 1",
    }
    assert audit.status == "failed"
    assert not (tmp_path / "b.py.ran").exists()
    assert "runs the code" in str(audit)
    assert audit.to_json()["results"][-1]["call"] == "solve(f, df, a)"


def test_paths_that_hold_no_code(tmp_path):
    (tmp_path / "notes.txt").write_text("")
    for path, message in (("", "at least one"), ("no", "no file"), ("notes.txt", "neither")):
        with pytest.raises(InputError, match=message):
            audit_file(tmp_path / path)


@pytest.mark.slow
def test_an_own_problem_keeps_a_folder_from_passing_an_order(tmp_path):
    (tmp_path / "a.py").write_text(
        "def cool(y0, dt, n):\n    for _ in range(n): y0 -= dt * y0\n    return y0\n"
        "class Slope:\n    def __call__(self, f, x, h): return (f(x + h) - f(x)) / h"
    )
    results = audit_file(tmp_path, order=1).results
    assert [x.status for x in results] == ["inconclusive", "ok"]


KINDS = """
from math import *
def secanti(f, x0, x1, tol, n):
    for _ in range(n):
        x0, x1 = x1, x1 - f(x1) * (x1 - x0) / (f(x1) - f(x0))
        if x0 - x1 < tol: break
    return x1
def friction(reynolds, tol):
    old, new = 0, 1
    while abs(new - old) > tol: old, new = new, 1 + log(reynolds + new)
    return new
def geometric(x, tol):
    total, term = 0, 1
    while term > tol:
        total += term
        term /= 1 + x
    return total
def panel(a, b): return (b - a) / 6 * (exp(a) + 4 * exp((a + b) / 2) + exp(b))
"""


@pytest.mark.slow
def test_the_rows_are_the_single_audits(tmp_path):
    (tmp_path / "a.py").write_text(KINDS)
    assert {x.name: (x.kind, x.status) for x in audit_file(tmp_path, each=60).results} == {
        "secanti": ("root", audit_root(f"{tmp_path}/a.py:secanti").status),
        "friction": ("root", "ok"),
        "panel": ("quadrature", "ok"),
    }
