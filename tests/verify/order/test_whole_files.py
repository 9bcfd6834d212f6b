"""Files of results as programs leave them: wide, labelled, nested, or too short for a verdict."""

import json
from itertools import pairwise

import pytest

from verify import InputError, measure_order, observed_order

N = (8, 16, 32, 64)
H = (0.4, 0.2, 0.1, 0.05)
A = (0.0161, 0.004, 0.001, 0.00025)  # order 2
B = (0.81, 0.4, 0.2, 0.1)  # order 1
GRADES = ("coarse", "medium", "fine", "very fine")
VALUES = tuple(3 + error for error in A)


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def each(form, *columns):
    return list(map(form.format, *columns))


def spaced(header, *columns):
    return csv(header, *columns).replace(",", " ")


def from_slopes(*slopes, first=1.0):
    errors = [first * 2 ** -sum(slopes[:at]) for at in range(len(slopes) + 1)]
    return observed_order([2.0**-at for at in range(len(errors))], errors)


@pytest.fixture
def order(tmp_path):
    def measure(text, name="table.txt", **options):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return measure_order(path, timeout=None, **options)

    return measure


READ = {
    "steps in labels": (csv("file,drag", each("cyl_h{}.msh", H), VALUES), [2]),
    "labels under a name for steps": (csv("mesh,error", each("modes {}", N), A), [2]),
    "steps in heads": (csv("case,N8,N16,N32,N64", ["Heun"], *zip(A)), [2]),
    "values beside a difference": (csv("N,lift,change", N, VALUES, B), [1, 2]),
    "a residual of rounding": (csv("dt,residual,drift", H, (1e-9, 4e-9, 2e-8, 9e-8), A), [None, 2]),
    "a setting between": (csv("N,window,error", N, H, A), [2]),
    "a price": (csv("steps,price,seconds", N, VALUES, (0.1, 0.4, 1.7, 6.6)), [2]),
    "much text": (csv("mesh,h,error,status", "abcd", H, A, ["ok"] * 4), [2]),
    "a log on one line": ("Starting h = " + " h = ".join(each("{} error = {}", H, A)), [2]),
    "a log beside a table": (
        "\n".join([*each("N={} err={}", N, A), "Time:", spaced("dt error", H, B)]),
        [2, 1],
    ),
    "records": (json.dumps({"runs": [{"n": n, "error": {"u": n**-2}} for n in N]}), [2]),
    "steps as keys": (json.dumps({n: {"l2": n**-2, "time": n / 7} for n in N}, indent=1), [2]),
    "steps in a heading": (f"## With h = {str(H)[1:-1]}\n\nerrors = {list(A)}\n", [2]),
    "names of several words": (
        spaced("Step size Approximate value Absolute error", H, VALUES, A),
        [2],
    ),
    "runs by two labels": (
        csv(
            "N,rule,ends,error",
            sorted(N * 4),
            "aabb" * 4,
            "xy" * 8,
            [k * e for e in A for k in (1, 2, 3, 4)],
        ),
        [2, 2, 2, 2],
    ),
    "a setting that starts at zero": (
        csv("depth_h,h,error", (0,) * 4 + (1,) * 4, H * 2, A + B),
        [2, 1],
    ),
    "a density": (csv("mesh size,cells,error", (1.5, 3, 6, 12), [n * n for n in N], A), [2]),
    "a last error too small": (csv("dt,error", H, (6.8e-9, 1.7e-9, 4.25e-10, 8.6e-11)), [2]),
    "short runs that agree": (csv("ranks,N,L2", "1122", (8, 16, 16, 32), (*A[:2], *A[1:3])), [2]),
    "a factor": (csv("MeshFactor,nodes,R", (0.5, 1, 2, 4), (64, 186, 671, 2541), VALUES), [2]),
    "against the truth": (csv("h,u_vs_exact,seconds", H, A, (0.1, 0.4, 1.7, 6.6)), [2]),
    "a short table that looks like a study": (
        f"{csv('N,lift', N, VALUES)}\n\nname,fine mesh,error\nCd,0.27,0.1\nCl,-0.3,0.2",
        [2, None],
    ),
    "runs with other steps": (
        csv("study,nx,dt,error", "sssstttt", N + (512,) * 4, (1e-4,) * 4 + H, A + B),
        [2, 1],
    ),
    "grades and their ratio": ("Refinement ratio 2\n" + csv("grid,error", GRADES, A), [2]),
    "grades as heads": (
        csv(",".join(["quantity", *GRADES, "r"]), ["lift"], *zip(VALUES), [2]),
        [2],
    ),
    "steps in a row under other heads": (
        csv("run,A,B,C,D", ["h", "L2"], *zip(H, A, strict=True)),
        [2],
    ),
    "grades in a log": ("\n".join(each("{} grid (h = {}): error = {}", GRADES, H, A)), [2]),
    "records under names": (
        json.dumps(
            {k: {"h": h, "error": e} for k, h, e in zip("abcd", H, A, strict=True)} | {"p": 2}
        ),
        [2],
    ),
    "a frame by rows": (
        json.dumps({"columns": ["h", "error"], "data": list(zip(H, A, strict=True))}),
        [2],
    ),
    "a frame by columns": (json.dumps({"h": dict(enumerate(H)), "L2": dict(enumerate(A))}), [2]),
    "a notebook": (
        json.dumps(
            {"cells": [{"text": spaced("h error", H, A).splitlines(True)}], "nbformat": 4}, indent=1
        ),
        [2],
    ),
    "points": (f"addplot coordinates {{{' '.join(each('({},{})', H, A))}}};", [2]),
    "Typst with formats": (
        "#table(columns: 2, table.cell(colspan: 2)[Results], [h], [error])"
        + "".join(each("[{}][#num({})]", H, A)),
        [2],
    ),
    "a study under an unknown name beside a named one": (
        f"{csv('mz,error,order', N, A, ('-', 2, 2, 2))}\n\n{csv('dt,error', H, B)}",
        [1, 2],
    ),
    "a comparison above the study": (
        f"method,Delta,error\na,0.6366,1e-4\nb,0.6367,9e-5\nc,0.6368,8e-5\n\n{csv('h,L2', H, A)}",
        [2, None],
    ),
    "a width that is a result": (csv("rounds,error,ci_width", N, A, [3.92 * e for e in A]), [2, 2]),
    "a difference named like a width": (csv("N,delta,L2", N, A, A), [2, 2]),
    "the least and the greatest width": (csv("h_min,h_max,L2", A, H, A), [2]),
    "the name of the step in a column": (
        csv("refined,value,error", ["cells"] * 4 + ["dt"] * 4, N + H, A + B),
        [2, 1],
    ),
    "time steps as a cost": (csv("nx,steps,error", N, [n * n for n in N], A), [2]),
    "sampling": (
        csv(
            "series,size,error", ["Monte Carlo"] * 4 + ["FD"] * 4, [n * n for n in N] + [*N], B + A
        ),
        [0.5, 2],
    ),
    "rates named by their norm": (csv("h,L2,p_L2", H, A, ("nan", 2.01, 2.0, 2.0)), [2]),
    "runs that were not made": (
        csv("N,Euler,Heun", (*N, 128), (B[0], "n/a", *B[2:], 0.05), (*A[:3], "OOM", "")),
        [1, 2],
    ),
    "a run of one row": (csv("rule,N,error", "aaaabbbbc", (*N, *N, 8), (*A, *B, 1)), [2, 1, None]),
    "labels with numbers": (
        csv(
            "case,N,error", each("{}_n{}", "ab" * 3, "112244"), "112244", (9, 8, 4.5, 2, 2.25, 0.5)
        ),
        [1, 2],
    ),
    "sides at two paces": (
        csv("grid,error,order", [f"{n}x{n * n}" for n in N], A, ("", 2, 2, 2)),
        [2],
    ),
    "three values and the truth": ("Exact value: 3\n" + csv("N,lift", N[:3], VALUES[:3]), [2]),
    "a gloss and a short rule": (f"h Error\n(s) f(2)\n- ----\n{spaced('', H, A)}", [2]),
    "runs that share no step": (
        csv("rule,N,error", "aaaabbbb", (*N, 5, 10, 20, 40), A + B),
        [2, 1],
    ),
}


@pytest.mark.parametrize("form", READ)
def test_the_file_is_read_as_it_is(order, form):
    found = order(READ[form][0])
    orders = [one.nominal_order for one in found.columns]
    assert (found.status, orders) == ("ok", READ[form][1]), found.message


@pytest.mark.parametrize("labels", [("RK1", "RK2", "RK4"), ("int8", "int16", "int32")])
def test_numbers_in_the_names_of_methods_are_no_steps(order, labels):
    with pytest.raises(InputError, match=labels[0]):
        order(csv("kind,error", labels, A[:3]))


def test_results_beside_labels_are_no_steps(order):
    with pytest.raises(InputError, match="step"):
        order(csv("mesh,drag,lift", ("hexa", "tetra", "prism", "mixed"), VALUES, A))


def test_sides_at_two_paces_need_a_choice(order):
    text = csv("grid,error", [f"{n}x{n * n}" for n in N], A)
    assert (order(text).order, order(text, x="nx").nominal_order) == (None, 2)


def test_a_true_answer_to_something_else_confirms_nothing(order):
    assert order("Exact value: 2.999\n" + csv("N,lift", N[:3], VALUES[:3])).order is None


def test_grades_without_a_ratio_leave_the_order_open(order):
    text = csv("mesh,drag", GRADES[::-1], VALUES[::-1])
    found = order(text)
    assert (found.order, "--variable level" in found.message) == (None, True)
    assert order(text, variable="level").nominal_order == 2


@pytest.mark.parametrize("header", ["N,efficiency", "cells,ns_per_cell", "Benchmark\nnx,quick"])
def test_a_cost_that_settles_has_no_order(order, header):
    text = csv(header, N, [3 + 8 / n for n in N])
    assert order(text).order is None
    assert order(text, y=2).nominal_order == 1


def test_what_vanishes_is_an_error_only_if_something_says_so(order):
    text = csv("h,cell_mass", H, A)
    found = order(text)
    assert (found.status, found.order) == ("inconclusive", None)
    assert "the slope is 2.00" in found.notes[-1]
    assert order(text, y="cell_mass").status == order(text, "mesh_errors.csv").status == "ok"


@pytest.mark.parametrize(
    ("text", "fitted"),
    [
        (csv("rule,N,L2", "aabb", N[:2] * 2, A[:2] + B[:2]), [2, 1]),
        (csv("h,lift", H[:3], VALUES[:3]), [2]),
        (csv("h,error", H[:3], (0.015, 0.003, 0)), [2]),
        (csv("h,lift", H[:3], (3.1, 3.3, 3.2)), [None]),
    ],
)
def test_too_few_rows_give_what_they_fit_and_no_verdict(order, text, fitted):
    found = order(text, order=1)
    assert (found.status, found.order) == ("inconclusive", None)
    assert [one.fitted_order for one in found.columns] == pytest.approx(fitted, abs=0.05)


def test_changes_between_uneven_runs_are_no_errors(order):
    counts = (15, 21, 31, 41, 51)
    values = [1 + n**-2 for n in counts]
    changes = ["", *(a - b for a, b in pairwise(values))]
    found = order(csv("N,pitch,change", counts, values, changes))
    assert [one.order for one in found.columns] == [None, pytest.approx(2)]


def test_what_three_runs_fit_depends_on_the_dimension_too(order):
    found = order(csv("elements,error", (264, 1920, 11520), (11.1, 3.8, 0)))
    assert found.fitted_order is None
    assert "give --dim" in found.message


def test_distances_from_a_near_reference_give_no_higher_order(order):
    steps = (0.5, 0.4, 0.3, 0.2, 0.15)
    assert order(csv("h,error", steps, (2.393, 1.124, 0.5075, 0.1718, 0))).order is None
    clean = [h * h - 0.15 * 0.15 for h in steps]
    assert order(csv("h,error", steps, clean)).order == pytest.approx(2)


def test_slopes_that_wander_in_a_band_give_its_middle():
    found = from_slopes(0.65, 0.48, 0.59, 0.36, 0.37, 0.48)
    assert abs(found.order - 0.5) < 0.05 < found.uncertainty
    assert from_slopes(0.65, 0.48, 0.59, 0.46, 0.3, 0.1).order is None


def test_rounding_that_still_falls_is_a_floor():
    found = from_slopes(5, 5, 5, 5, 4.9, 3.4, 0.6, 0.6, first=1.7e-5)
    assert (found.nominal_order, found.rows[-1].role) == (5, "floor")
    assert from_slopes(5, 5, 5, 5, 5, 3, 2, 2, 2, 2, first=1e-5).nominal_order == 2


@pytest.mark.parametrize("slopes", [(14.4, 2.14, 1.98), (1.41, 2.46, 2.22)])
def test_last_slopes_after_a_plunge_or_a_turn_show_no_order(slopes):
    assert from_slopes(*slopes).order is None


def test_three_rows_that_begin_to_stall_say_so():
    found = from_slopes(0.93, 0.87)
    assert "move away" in found.message
    assert found.requiring(1).status == "inconclusive"


@pytest.mark.parametrize("size", [1, 1e-7])
@pytest.mark.parametrize("share", [0.02, 0.2, -0.2, 0.5])
def test_a_lower_term_that_bends_the_slopes_is_named(share, size):
    steps = [2.0**-k for k in range(6)]
    found = observed_order(steps, [size * h * h * (h + share * steps[-1]) for h in steps])
    assert found.order is None or "lower order" in found.message


def test_slopes_on_their_way_from_one_order_to_the_next_give_the_lower():
    steps = [2.0**-k for k in range(6)]
    found = observed_order(steps, [h**4 * (1 + 10 * h) for h in steps])
    assert (found.nominal_order, found.requiring(4).status) == (4, "ok")
    assert from_slopes(4.54, 4.48, 4.42, 4.36, 4.3).order is None


def test_a_sharp_slope_before_rounding_is_fitted():
    found = observed_order([1e-2, 1e-3, 1e-4], [5.3e-6, 5.3e-8, 2.4e-11])
    assert (found.order, found.fitted_order) == (None, pytest.approx(2))
    assert observed_order([1e-2, 1e-3, 1e-4], [5.3e-6, 5.3e-8, 4e-8]).fitted_order is None


def test_errors_under_the_order_of_their_method_are_no_rates(tmp_path):
    (path := tmp_path / "shock.csv").write_text(
        "cells,Order 1 L1,rate\n50,0.04,\n100,0.02,1.00\n200,0.01,1.00\n"
    )
    found = measure_order(path)
    assert [one.name for one in found.columns] == ["Order 1 L1"]
    assert found.order == pytest.approx(1)
