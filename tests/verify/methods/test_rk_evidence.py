"""What a verdict on source code rests on: the use of its constants, and all of its numbers."""

import pytest

from verify import InputError
from verify.inputs.method_file import read_methods_text
from verify.inputs.source.reading import read_source
from verify.methods.rk import command

KUTTA = "A = [[0, 0, 0], [1/2, 0, 0], [-1, 2, 0]]\nb = [1/6, 2/3, 1/6]\nc = [0, 1/2, 1]\n"
LOOP = """
for i in range(3):
    z = y
    for j in range(i):
        z = z + h*A[i][j]*k[j]
    k[i] = f(t + c[i]*h, z)
for i in range(3):
    y = y + h*b[i]*k[i]
"""
DRIVER = """
def step(f, t, y, h, A, b, c):
    for i in range(len(b)):
        K[i] = f(t + c[i]*h, y + h*np.dot(A[i, :i], K[:i]))
    return y + h*(b @ K)
"""
OBJECT = """
a21 = 1/2; a31 = -1; a32 = 2; b1 = 1/6; b2 = 2/3; b3 = 1/6
model.load(y); k1 = model.rates()
model.load(y + h*a21*k1); k2 = model.rates()
model.load(y + h*(a31*k1 + a32*k2)); k3 = model.rates()
y = y + h*(b1*k1 + b2*k2 + b3*k3)
"""
MATLAB = "A = [0 0 0; .5 0 0; -1 2 0]; b = [1 4 1]/6; c = [0 .5 1];\n"
WEIGHTED = "A = [[0, 0, 0], [1/2, 0, 0], [-1, 2, 0]]\nb = {}\nc = [0, 1/2, 1]\n"
HEUN = "A = [[0, 0, 0], [1/3, 0, 0], [0, 2/3, 0]]\nb = [3/4, 0, 1/4]\nc = [0, 1/3, 2/3]\n"
STAGES = """k1 = f(t, y)
k2 = f(t + h/2, y + h*k1/2)
k3 = f(t + h, y - h*k1 + 2*h*k2)
y = y + h*({})/6
"""


@pytest.fixture
def judge(tmp_path, monkeypatch):
    """Return the verdict without the stability and the run, which no test here reads."""
    for name in ("with_stability", "with_geometry", "with_run"):
        monkeypatch.setattr(command, name, lambda result, given: result)

    def run(text, suffix=".py"):
        (tmp_path / f"m{suffix}").write_text(text, encoding="utf-8")
        return command.derive_rk(tmp_path / f"m{suffix}")

    return run


@pytest.mark.parametrize(
    ("code", "is_followed"),
    [(KUTTA, False), (KUTTA + LOOP, True), (KUTTA + DRIVER, False), (OBJECT, False)],
)
def test_the_verdict_says_whether_the_stages_were_followed(judge, code, is_followed):
    result = judge(code)
    assert (result.order, result.constants_only) == (3, not is_followed)
    assert ("the constants alone" in str(result)) != is_followed


@pytest.mark.parametrize(
    ("code", "right", "wrong", "cause"),
    [
        (KUTTA + LOOP, "z + h", "z - h", "spoil the order 3"),
        (KUTTA + LOOP, "y + h", "y - h", "spoil the order 3"),
        (KUTTA + LOOP, "range(i)", "range(1, i)", "A[1][0]"),
        (KUTTA + LOOP, "k[j]", "k[i]", "another column"),
        (KUTTA + DRIVER, "y + h*np", "y - h*np", "subtracts A"),
        (KUTTA + DRIVER, "A[i, :i]", "A[:i, i]", "by the column"),
        (KUTTA + DRIVER, "b @", "c @", "with the times"),
        (KUTTA + DRIVER, "h*np", "np", "without the step"),
        (KUTTA + DRIVER, "h*(b", "(b", "without the step"),
        (KUTTA + LOOP, "    k[i] = f", "k[i] = f", "after the loop"),
        (OBJECT, "a32*k2", "a32*k1", "a32 by k1"),
        (OBJECT, "+ b2", "- b2", "subtracts b2"),
        (KUTTA + "pass", "pass", "b = b[range(order)]", "cuts it"),
    ],
)
def test_right_constants_that_are_used_wrongly_get_no_order(judge, code, right, wrong, cause):
    result = judge(code.replace(right, wrong))
    assert (result.status, result.order) == ("inconclusive", None)
    assert cause in result.message


def test_a_wrong_time_in_formulas_with_right_constants_is_blamed(judge):
    code = """a21 = 1/2; a31 = -1; a32 = 2; b1 = 1/6; b2 = 2/3; b3 = 1/6; c2 = 1/2; c3 = 1
k1 = f(t, y); k2 = f(t + c3*h, y + h*a21*k1); k3 = f(t + c3*h, y + h*(a31*k1 + a32*k2))
y = y + h*(b1*k1 + b2*k2 + b3*k3)"""
    assert judge(code).suspects[0].entry == "c[2]"


@pytest.mark.parametrize(
    ("code", "suffix"),
    [
        (KUTTA.replace("1/6, 2/3, 1/6", "1, 4, 1"), ".py"),  # the code divides by 6
        ("A = [4 1 0; 1 3 1; 0 1 2]; b = [1 2 3];", ".m"),  # a linear system
        ("A = -[0 0 0; .5 0 0; -1 2 0]; b = -[1 4 1]/6;", ".m"),  # for y' = -f
        (
            r"\begin{array}{ccc} 0&0&0 \\ 1/2&0&0 \\ -1&2&0 \\ \hline 1/6&2/3&1/6 \end{array}",
            ".tex",
        ),
    ],
)
def test_another_convention_is_not_blamed(judge, code, suffix):
    assert judge(code, suffix).status == "inconclusive"


def test_two_typos_are_told_by_the_known_method(judge):
    code = "A = [0 0 0 0; 1/2 0 0 0; 0 1/3 0 0; 0 0 2 0]; b = [1 2 2 1]/6; c = [0 .5 .5 1];"
    result = judge(code, ".m")
    assert (result.order, result.method) == (1, "RK4")


def test_named_times_need_not_be_row_sums(judge):
    code = (
        "function f()\na = [.5 0; .5 0]\nb = [.5, .5]\nc = [0, 1]\nend\nfunction g()\nd = [1, -1]"
    )
    result = judge(code, ".jl")
    assert (result.order, result.embedded_order, result.as_read["c"]) == (2, None, ["0", "1"])


@pytest.mark.parametrize(
    ("code", "suffix", "orders"),
    [
        (f"switch m\ncase 'mid'\nA = .5; b = 1; c = .5;\ncase 'k'\n{MATLAB}end", ".m", [2, 3]),
        (
            "Table one {1, {0}, {1.}};\nTable two {3, {.5, -1, 2}, {1./6, 2./3, 1./6}};",
            ".cpp",
            [1, 3],
        ),
        ("one() = T(zeros(1, 1), [1.0])\ntwo() = T([0 0; 1 0], [0.5, 0.5])", ".jl", [1, 2]),
        ("A = [[0]]\nb = [1]\nc = [0]", ".py", [1]),
        (MATLAB + "function demo\na = 0; b = 1;", ".m", [3]),
    ],
)
def test_a_method_of_one_stage_is_judged(judge, code, suffix, orders):
    result = judge(code, suffix)
    assert [x.order for x in result.methods or [result]] == orders


def test_each_group_of_fractions_is_read_or_listed():
    [draft] = read_source(KUTTA + "\n\nmid = [5/24, 1/3, -1/24]\n\n\nrun(0.3, 0.7, 1e-6)", ".py")
    assert str(draft.assumptions[-1]).endswith("mid (line 6); line 9.")
    assert not draft.unread
    assert len(read_source(KUTTA + LOOP + "safety = 0.9", ".py")[0].assumptions) == 1


@pytest.mark.parametrize(
    "other",
    [
        "def other():\n    A = [[0, 0], [q(2, 3), 0]]\n    b = [q(1, 5), q(3, 4)]",
        "def other():\n    A = [[2, 0], [1, 2]]\n    b = [1, 1]",
        "def other():\n    M = [[0, 0, 0], [.4, 0, 0], [.1, .3, 0]]\n    w = [.2, .3, .6]",
        "def other():\n    b = [.11, .21, .71] if flag else [.31, .41, .32]",
        "def heun(y):\n    k1 = y\n    k2 = unknown(k1)",
        "def sdirk(u):\n    return solve(.11*u, .21*u, .71*u, .31*u, .41*u, .32*u)",
    ],
)
def test_a_broken_method_is_not_left_out_beside_a_sound_one(judge, other):
    assert judge(KUTTA + other).status == "inconclusive"


@pytest.mark.parametrize(
    ("text", "suffix", "stages"),
    [
        ("% test: run([5/12 -1/12; 3/4 1/4], [3/4 1/4])\nx = solve(s);", ".m", 2),
        ("/*\n * 0 ┃\n * 1 ┃ 1\n * ━━╋━━━━\n *   ┃ 1/2 1/2\n */", ".h", 2),
        ("/**\n * \\begin{array}{c|c}\n * 1 & 1 \\\\\n * \\hline\n * & 1 \\end{array} */", ".h", 1),
        ("0 |\n½ | ½\n | 0 1", ".txt", 2),
        (r"\begin{array}{c|c} g & g \\ \hline & 1 \end{array} $g \approx 0.5$", ".tex", 1),
        ("a.at(1).at(0) = 1; b.at(0) = half; b.at(1) = DIV(1, 2);", ".cpp", 2),
        ("A = ((0, 0), (1, 0)); b = (1/2,)*2", ".py", 2),
        ("# times\n0 1/2 1\n\n# matrix\n1/2\n-1 2\n\nweights: 1/6 2/3 1/6\n", ".txt", 3),
        ("m <- list(a = list(c(1/2), c(-1, 2)), b = c(1/6, 2/3, 1/6))", ".r", 3),
        ("A = [[1/4, 1/4 - SQRT3/6], [1/4 + SQRT3/6, 1/4]]; b = [1/2, 1/2]", ".py", 2),
    ],
)
def test_other_places_for_a_tableau(text, suffix, stages):
    [method] = read_methods_text(text, suffix)
    assert (method.tableau.stages, method.tableau.b_hat) == (stages, None)


def test_times_and_embedded_weights_with_a_typo_are_not_passed_over(judge):
    heun = "a = [0; 1/3; 1]; A = [0 0 0; 1/3 0 0; 0 2/3 0]; w = [1/4; 0; 3/4];"
    assert judge(heun, ".m").suspects[0].entry == "c[3]"
    assert judge(heun.replace("a =", "q ="), ".m").status == "inconclusive"
    pair = judge("T([0 0 0; 1/2 0 0; -1 2 0], [1/6 2/3 1/6], [-1/2 2 1/2])", ".m")
    assert (pair.order, pair.embedded_order, pair.suspects[0].value) == (3, 0, "-1/2")


def test_numbered_constants_within_a_row_are_no_other_weights(judge):
    code = "b1 = 1/6; b2 = 2/3; A = [0 0 0; .5 0 0; -1 2 0]; t.b = [b1 b2 b1];"
    assert judge(code, ".m").order == 3


def test_a_given_slope_may_be_taken_by_components(judge):
    code = """void step(double *y, double *yp, double h) {
  k1[0] = y[0] + h*yp[0]; k1[1] = y[1] + h*yp[1];
  rate(k1, k2);
  k1[0] = y[0] + h*(yp[0] + k2[0])/4; k1[1] = y[1] + h*(yp[1] + k2[1])/4;
  rate(k1, k3);
  y[0] += h*(yp[0] + k2[0] + 4*k3[0])/6; y[1] += h*(yp[1] + k2[1] + 4*k3[1])/6;
}"""
    assert judge(code, ".c").order == 3


def test_the_diagonal_may_be_one_number(judge):
    code = "aii = 1/2 + sqrt(3)/6; a21 = -sqrt(3)/3; b1 = 1/2; b2 = 1/2; x = y"
    assert judge(code).order == 3


def test_a_short_row_of_a_triangle_with_a_diagonal_is_named():
    with pytest.raises(InputError, match="row 2 of A has 1 entry"):
        read_methods_text("1/3 | 1/3\n1/2 | 1/3\n1 | 1/3 1/3 1/3\n | 1/3 1/3 1/3")


@pytest.mark.parametrize(
    ("code", "rest", "cause"),
    [
        (WEIGHTED.format("[0, 2/3, 1/6]"), "complete(b)", "complete on line 4"),
        (HEUN, "b.reverse()", "b.reverse on line 4"),
        (HEUN, "method = Table(A, flipped(b), c)", "flipped on line 4"),
        (WEIGHTED.format("[0, 2/3, 1/6]"), "def finish(i):\n  b[i] = rest", "writes to b"),
        (STAGES.format("k1 + k3"), "finish(2*h/3, k2)", "finish on line 5"),
        (STAGES.format("k1 + k3"), "z = corrected(y, k2)", "corrected on line 5"),
    ],
)
def test_ignored_code_leaves_a_low_order_open(judge, code, rest, cause):
    assert judge(code + "print(b.count(), y, k2)").order in (0, 1)
    result = judge(code + rest)
    assert result.order is None
    assert cause in result.message


def test_ignored_code_hides_no_typo_and_no_full_order(judge):
    assert judge(WEIGHTED.format("[1/6, 2/3, 1/6]") + "keep(b)").order == 3
    assert judge(WEIGHTED.format("[1/6, 2/3, 1/3]") + "keep(b)").suspects[0].entry == "b[3]"
    assert judge(STAGES.format("k1 + 4*k2 - k3") + "keep(k1, k2)").suspects[0].entry == "b[3]"


def test_a_common_factor_is_blamed_unless_the_code_may_remove_it(judge):
    doubled = WEIGHTED.format("[1/3, 4/3, 1/3]")
    assert judge(doubled).order == judge(doubled + DRIVER).order == 0
    assert "factor on line 8" in judge(doubled + DRIVER.replace("h*(b", "h/2*(b")).message
    assert "denom on line 4" in judge(doubled + "denom = 2.0\nimport os").message
    assert judge("A = [[0, 0, 0], [1, 0, 0], [-2, 4, 0]]\nb = [1/6, 2/3, 1/6]").order is None


def test_the_counter_of_an_open_loop_is_no_constant(judge):
    code = """a(2,1) = .5; a(3,1) = -1.; a(3,2) = 2.; b = (/1./6, 2./3, 1./6/); c = (/0., .5, .5/)
do i = 2, s
  c(i) = c(i) + c(i-1)
end do
"""
    assert judge(code, ".f90").order is None


def test_an_adjoint_goes_down_the_columns(judge):
    loop = "def back(h, i):\n  for j in range({}):\n    w += h*A[j][i]*u[j]\n"
    code = WEIGHTED.format("[1/6, 2/3, 1/6]") + loop
    assert judge(code.format("i + 1, s")).order == 3
    assert judge(code.format("i")).order is None


def test_an_increment_of_low_order_is_judged(judge):
    code = "def step(f, y, h):\n  k1 = f(y)\n  k2 = f(y + h*k1/2)\n  return h*(k1 + k2)/2\n"
    assert judge(code).order == 1


@pytest.mark.parametrize("matrix", ["[[0, 0], [x, 0]]", "[[x, 0], [1 - 2*x, x]]"])
def test_a_family_beside_a_method_is_listed(matrix):
    code = "def heun():\n  return Table([[0, 0], [1, 0]], [.5, .5])\n"
    [draft] = read_source(code + f"def other(x):\n  return Table({matrix}, [.5, .5])\n", ".py")
    assert "other" in draft.unread[0]


def test_a_dictionary_may_number_the_rows(judge):
    code = "rows = {0: [1/2],\n  1: [-1, 2],\n  2: [1/6, 2/3, 1/6]}\nc = [0, 1/2, 1]"
    assert judge(code).order == 3


def test_a_module_of_javascript_is_opened():
    code = "define([], function () {\n go = function (f, y, h) {\n%s return y; };\n});"
    assert len(read_source(code % STAGES.format("k1 + 4*k2 + k3"), ".js")) == 1


def test_the_step_may_be_in_the_slopes_or_be_left_to_the_caller(judge):
    assert judge(KUTTA + DRIVER.replace("y + h*", "y + ").replace("= f(", "= h*f(")).order == 3
    assert judge(KUTTA + DRIVER.replace("y + h*(b", "(b")).order == 3


@pytest.mark.parametrize(
    ("body", "order"),
    [
        ("return [x + y for x, y in zip(a, b)]", 2),
        ("return [a[0] + b[0], a[1] + b[1]]", 2),
        ("return [x - y for x, y in zip(a, b)]", None),
        ("return [a[0] + b[0], a[1] + b[0]]", None),
        ("return [a[0] + b[0], a[1]]", None),
    ],
)
def test_a_vector_helper_must_do_what_its_name_says(judge, body, order):
    step = "def step(f, y, h):\n k1 = f(y)\n k2 = f(add(y, h*k1))\n return add(y, h*(k1 + k2)/2)\n"
    assert judge(f"def add(a, b):\n {body}\n{step}").order == order


def test_an_operator_may_store_its_result_in_an_argument(judge):
    code = STAGES.format("k1 + 2*k2 + k3").replace(
        "k3 = f(t + h, y - h*k1 + 2*", "np.multiply(k2, 2, out=k2)\nk3 = f(t + h, y - h*k1 + "
    )
    assert judge(code).order == 3
