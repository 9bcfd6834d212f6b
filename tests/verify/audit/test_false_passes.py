"""Faults that spoil only some results, each beside sound code that looks like it."""

import math
import textwrap

import numpy as np
import pytest
import sympy as sp

from verify import audit_derivative, audit_quadrature, audit_root


def loaded(tmp_path, source, name):
    (path := tmp_path / "work.py").write_text(textwrap.dedent(source))
    return f"{path}:{name}"


def told(result):
    return " ".join(result.findings)


def halved(f, a, b):
    c = (a + b) / 2
    return (a, c) if f(a) * f(c) <= 0 else (c, b)


def loses_return(f, a, b, tol):  # noqa: RET503
    if b - a < tol:
        return a
    loses_return(f, *halved(f, a, b), tol)


def natural_logarithm(f, a, b, tol):
    for _ in range(math.ceil(math.log((b - a) / tol))):
        a, b = halved(f, a, b)
    return a


def halves_twice(f, a, b, n):
    for k in range(n):
        a, b = halved(f, a, b)
        if (b - a) / 2**k < 1e-6:
            break
    return a


def returns_the_last_but_one(f, df, x, tol):
    while abs(f(new := x - f(x) / df(x))) > tol:
        x = new
    return x


def prints_an_end(f, a, b, tol):
    while abs(f(c := (a * f(b) - b * f(a)) / (f(b) - f(a)))) > tol:
        a, b = (a, c) if f(a) * f(c) < 0 else (c, b)
    print(a)


def never_moves_a(f, a, b, tol, n):
    for _ in range(n):
        if abs(f(c := (a + b) / 2)) < tol:
            return c
        a, b = (a, c) if f(a) * f(c) < 0 else (abs(c), b)
    raise ArithmeticError


def stops_near_zero(f, df, x, tol):
    while abs(step := f(x) / df(x)) > tol and abs(x) > 0.5:
        x -= step
    return x


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (loses_return, "a return is lost"),
        (natural_logarithm, "stops too early"),
        (halves_twice, "own tolerance is 1e-06"),
        (returns_the_last_but_one, "an earlier iterate"),
        (prints_an_end, "does not print it"),
        (never_moves_a, "gives no root for a rising, convex f with its root at -1.9"),
        (stops_near_zero, "root at 0.26"),
    ],
)
def test_a_loop_that_spoils_some_roots(code, words):
    result = audit_root(code)
    assert result.status == "unmet"
    assert words in told(result)


def counted(f, a, b):
    for _ in range(10):
        a, b = halved(f, a, b)
        if abs(f(a)) < 1e-9:
            break
    return a


def fourier(f, df, d2f, x, tol):
    if f(x) * d2f(x) < 0:
        raise ValueError
    while abs(f(x)) > tol:
        x -= f(x) / df(x)
    return round(x, 5)


def inverse_quadratic(f, a, b, tol):
    xs = [a, b, (a + b) / 2]
    while abs(f(xs[-1])) > tol:
        xs = [*xs[1:], sum(x * math.prod(f(y) / (f(y) - f(x)) for y in {*xs} - {x}) for x in xs)]
    return xs[-1]


@pytest.mark.parametrize(
    ("code", "method"),
    [(counted, "bisection"), (fourier, "Newton"), (inverse_quadratic, "inverse quadratic")],
)
def test_a_limit_a_refusal_or_rounding_is_no_miss(code, method):
    result = audit_root(code)
    assert (result.status, result.method) == ("ok", method)


def test_hazards_of_the_start():
    def from_nothing(f, df, x, tol):
        old = 0
        while abs(x - old) > tol:
            old, x = x, x - f(x) / df(x)
        return x

    def by_sizes(f, a, b, tol):
        while abs(abs(b) - abs(a)) > tol:
            a, b = halved(f, a, b)
        return a

    assert "zero start" in audit_root(from_nothing).recovered["hazards"]
    assert "symmetric" in audit_root(by_sizes).recovered["hazards"]


@pytest.mark.parametrize(("slope", "status"), [("3 * x * x - e", "ok"), ("3 * x - e", "unmet")])
def test_the_files_own_derivative_is_checked(tmp_path, slope, status):
    source = f"""
        def f(x, e): return x**3 - e * x - 2
        def df(x, e): return {slope}
        def newton(x, e, tol=1e-9):
            for _ in range(30):
                x -= (step := f(x, e) / df(x, e))
                if abs(step) < tol:
                    return x
    """
    result = audit_root(loaded(tmp_path, source, "newton"))
    assert (result.status, result.method) == (status, "Newton")
    assert "tol=tol" in result.call


def trapezoid(f, a, b, n):
    x = np.linspace(a, b, n + 1)
    return np.trapezoid(f(x), x)


def running_sum(y, h):
    sums = np.zeros_like(y)
    sums[1:] = np.cumsum(y[1:] + y[:-1]) * h / 2
    return sums


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (lambda f, a, b, n: trapezoid(f, min(a, b), max(a, b), n), "holds for a < b"),
        (lambda f, a, b, n: trapezoid(f, a, b, n) * (1 + (n == 1)), "at n = 1 it"),
        (lambda x, y: np.trapezoid(y, dx=x[1] - x[0]), "equally spaced"),
        (running_sum, "Given integers"),
    ],
)
def test_a_rule_that_some_calls_mislead(code, words):
    result = audit_quadrature(code)
    assert (result.order, len(result.findings)) == (2, 2)
    assert words in told(result)


def gauss(f, a, b, n, middle=lambda x: x, kept=lambda x: x < 2):
    x, w = np.polynomial.legendre.leggauss(n)
    return (b - a) / 2 * np.sum(kept(x) * w * f((b - a) / 2 * x + middle(a + b) / 2))


def typed(f, a, b, n):
    weights = {1: [3, 3], 2: [1, 4, 1], 3: [0.75, 2.25, 2.5, 0.75]}[n]
    return (b - a) / 6 * np.dot(weights, f(np.linspace(a, b, n + 1)))


@pytest.mark.parametrize(
    ("code", "words"),
    [(lambda f, a, b, n: gauss(f, a, b, n, middle=abs), "x is negative"), (typed, "for n = 3")],
)
def test_a_family_of_rules_with_a_faulty_member(code, words):
    result = audit_quadrature(code)
    assert result.order == 0
    assert words in told(result)


@pytest.mark.parametrize(("base", "order"), [(4, None), (2, 6)])
def test_a_tolerance_does_not_hide_a_wrong_factor(base, order):
    def romberg(f, a, b, tol):
        row = [trapezoid(f, a, b, 1)]
        for k in range(1, 15):
            old, row = row, [trapezoid(f, a, b, 2**k)]
            for j, x in enumerate(old, 1):
                row.append(row[-1] + (row[-1] - x) / (base**j - 1))
            if abs(row[-1] - old[-1]) < tol:
                break
        return row[-1]

    assert audit_quadrature(romberg).order == order


@pytest.mark.slow
def test_a_mean_is_blamed_only_under_the_name_of_a_rule():
    def compute(f, a, b, n):
        return trapezoid(f, a, b, n) / (b - a)

    assert "the mean of f" in audit_quadrature(compute).message
    compute.__name__ = "trapezoid_rule"
    assert audit_quadrature(compute).order == 0


def test_lines_that_no_trial_reaches_are_listed(tmp_path):
    source = """\
        def slope(f, x, h):
            if h <= 0:
                raise ValueError
            if x > 1000:
                return (f(x + h) - f(x)) / hh
            return (f(x + h) - f(x - h)) / (2 * h)
    """
    result = audit_derivative(loaded(tmp_path, source, "slope"))
    assert result.order == 2
    assert str(result.assumptions[-1]).endswith("line 5.")
    assert "does not define hh" in told(result)


def at_index(y, h, i):
    if i == len(y) - 1:
        return (y[i] - y[i - 1]) / (2 * h)
    return (y[i + 1] - y[i]) / h


@pytest.mark.parametrize(
    ("code", "order", "words"),
    [
        (lambda f, x, h: (f(x + h * x) - f(x)) / (h * x), 1, "At x = 0"),
        (lambda x, y: np.diff(y) / (x[1] - x[0]), 1, "equally spaced"),
        (at_index, 1, "At the last sample the result is not"),
    ],
)
def test_a_difference_that_fails_in_places(code, order, words):
    result = audit_derivative(code)
    assert result.order == order
    assert words in told(result)


def test_a_difference_that_loses_its_sign_or_its_decimals():
    def derivative(f, x, h):
        return abs(f(x + h) - f(x)) / h

    assert audit_derivative(derivative).order == 0
    assert audit_derivative(lambda f, x, h: (f(x + h) - f(x)) // h).status == "unmet"


def test_an_expression_is_in_the_files_own_symbol(tmp_path):
    source = """
        import sympy
        t = sympy.Symbol("t", real=True)
        def slope(f, x, h):
            return (f.subs(t, x + h) - f.subs(t, x)) / h
    """
    assert audit_derivative(loaded(tmp_path, source, "slope")).order == 1


def test_a_derivative_from_a_neighbouring_file_is_replaced_too(tmp_path):
    (tmp_path / "problem.py").write_text("def fp(x): return 2 * x")
    source = """
        from problem import fp
        def newton(f, x, tol):
            while abs(f(x)) > tol:
                x -= f(x) / fp(x)
            return x
    """
    result = audit_root(loaded(tmp_path, source, "newton"))
    assert (result.status, result.method) == ("ok", "Newton")


def test_an_expression_may_be_the_map_of_a_fixed_point():
    def iterate(g, x0, tol):
        step = sp.lambdify(sp.Symbol("x"), g)
        while abs(step(x0) - x0) > tol:
            x0 = step(x0)
        return x0

    assert audit_root(iterate).method == "fixed point"


def test_a_difference_that_takes_no_point_is_at_zero():
    assert audit_derivative(lambda f, h: (f(h) - f(-h)) / (2 * h)).order == 2
    assert (
        audit_derivative(lambda f, where, h=1e-6: (f(where + h) - f(where - h)) / 2 / h).order == 2
    )


@pytest.mark.parametrize(
    ("f", "df", "status"),
    [
        ("x, m=0.3, e=0.9: x - e * math.sin(x) - m", "x, e: 1 - e * math.cos(x)", "ok"),
        ("x, m, e: x - e * math.sin(x) - m", "x, e: 1 + e * math.cos(x)", "unmet"),
        ("x, m, e: math.exp(x) - m * e", "x, h: (math.exp(x + h) - math.exp(x)) / h", "ok"),
    ],
)
def test_further_parameters_of_the_files_own_derivative(tmp_path, f, df, status):
    source = f"""
        import math
        f = lambda {f}
        df = lambda {df}
        def newton(x, m, e, tol):
            while abs(f(x, m, e)) > tol:
                x -= f(x, m, e) / df(x, e)
            return x
    """
    result = audit_root(loaded(tmp_path, source, "newton"))
    assert (result.status, result.method) == (status, "Newton")


def test_a_tolerance_may_be_one_for_the_square_of_f():
    def secant(f, a, b, tol):
        while f(b) ** 2 > tol:
            a, b = b, b - f(b) * (b - a) / (f(b) - f(a))
        return b

    result = audit_root(secant)
    assert (result.status, result.method) == ("ok", "secant")


def test_a_method_that_keeps_its_bracket_only_for_a_rising_f():
    def ridders(f, a, b, tol):
        for _ in range(60):
            m = (a + b) / 2
            x = m + (m - a) * np.sign(f(a) - f(b)) * f(m) / math.sqrt(f(m) ** 2 - f(a) * f(b))
            if abs(f(x)) < tol:
                return x
            a, b = (x, m if f(m) >= 0 else b) if f(x) < 0 else (m if f(m) < 0 else a, x)
        raise ArithmeticError

    result = audit_root(ridders)
    assert (result.method, result.order) == ("Ridders", 2)
    assert "That holds where f rises." in told(result)
