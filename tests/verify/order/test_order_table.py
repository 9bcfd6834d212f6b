import math
import random

import pytest

from verify import InputError, measure_order

COUNTS = (4, 6, 10, 16, 40, 64, 100, 250)


def trapezoid(n):
    return (sum(math.exp(k / n) for k in range(n + 1)) - (1 + math.e) / 2) / n


@pytest.fixture
def order(tmp_path):
    def order(header, rows, **options):
        path = tmp_path / "table.txt"
        path.write_text("\n".join([header, *(" ".join(map(str, row)) for row in rows)]), "utf-8")
        return measure_order(path, **options)

    return order


@pytest.mark.parametrize("header", ["", "n error", "# cells L2", "a b"])
def test_counts_against_errors(order, header):
    found = order(header, [(n, math.e - 1 - trapezoid(n)) for n in reversed(COUNTS)])
    assert (found.variable, found.kind, found.window) == ("n", "error", (4, 250))
    assert found.order == pytest.approx(2, abs=0.001)
    assert found.constant == pytest.approx((1 - math.e) / 12, rel=0.001)


@pytest.mark.parametrize("header", ["", "h value", "dt u"])
def test_values_alone_give_the_limit(order, header):
    found = order(header, [(1 / n, trapezoid(n)) for n in COUNTS])
    assert (found.kind, found.nominal_order) == ("value", 2)
    assert abs(found.limit - (math.e - 1)) <= found.limit_uncertainty < 1e-8
    assert found.constant == pytest.approx((1 - math.e) / 12, rel=0.001)


def test_the_limit_lies_within_its_uncertainty(order):
    rng = random.Random(3)
    for _ in range(25):
        power, digits, steps = rng.choice([0.5, 1, 1.3, 2, 4]), rng.choice([12, 17]), [0.2]
        for _ in range(rng.randint(6, 12)):
            steps.append(steps[-1] / rng.uniform(1.5, 2.5))
        rows = [(h, f"{math.pi + h**power * (1 - h):.{digits}g}") for h in steps]
        found = order("h value", rows)
        assert found.order == pytest.approx(power, abs=0.05)
        assert abs(found.limit - math.pi) <= found.limit_uncertainty < steps[-3] ** power + 1e-7


def test_the_columns_are_found_by_their_names(order):
    rows = [(k, 2**k, 2.0**-k, 7, 8.0**-k, 3)[: 5 + (k > 1)] for k in range(1, 7)]
    found = order("level N h cpu max_error rate", rows)
    assert (found.variable, found.nominal_order, found.constant) == ("h", 3, pytest.approx(1))
    assert order("level N h cpu max_error rate", rows, x="N", y=3).nominal_order == 1


def test_whole_numbers_as_steps(order):
    rows = [(h, 1e-3 * h**2) for h in (1, 2, 4, 8)]
    assert order("h error", rows).nominal_order == order("", rows, variable="h").nominal_order == 2
    unnamed = order("", rows)
    assert unnamed.order is None
    assert "--variable h" in unnamed.notes[-1]


def test_an_exact_answer_turns_values_into_errors(order):
    assert order("", [(n, trapezoid(n)) for n in COUNTS[:3]], exact="e-1").nominal_order == 2


@pytest.mark.parametrize(
    ("header", "number"),
    [
        ("h error", lambda h, rng: 0.3 + h),
        ("", lambda h, rng: 1e-3 + h),
        ("", lambda h, rng: rng.random()),
        ("", lambda h, rng: 1 / h),
        ("h value", lambda h, rng: 1 + 1e-3 * rng.random()),
        ("h value", lambda h, rng: math.log(h)),
        ("h value", lambda h, rng: h**-0.5),
        ("h value", lambda h, rng: 2.5),
    ],
)
def test_no_order_without_convergence(order, header, number):
    rng = random.Random(4)
    found = order(header, [(2.0**-k, number(2.0**-k, rng)) for k in range(1, 16)])
    assert (found.status, found.order, found.limit) == ("inconclusive", None, None)


def test_three_values_are_not_enough(order):
    found = order("h value", [(1, 0.9705), (2, 0.96854), (4, 0.96178)])
    assert found.order is None
    assert "fit order 1.79" in found.message


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(1, 1), (0, 2)], "row 3, column 1"),
        ([(1, 1), (1, 2)], "same step"),
        ([(1,)], "two columns"),
    ],
)
def test_bad_tables(order, rows, message):
    with pytest.raises(InputError, match=message):
        order("", rows)


def test_the_command_as_a_check(errorterm, tmp_path):
    (tmp_path / "e.csv").write_text("h,error\n0.4,inf\n0.2,0.04\n0.1,0.01\n0.05,0.0025\n0.01,1e-4")
    done = errorterm("order", "e.csv", "--order", 3, "--json", "--out", "e.md")
    assert (done.code, done.json["status"], done.json["window"]) == (1, "unmet", [0.01, 0.2])
    assert (tmp_path / "e-figures" / "figure-1.png").exists()


@pytest.mark.parametrize("decimals", [4, 5, 6])
def test_values_printed_to_few_decimals(tmp_path, decimals):
    rows = [f"{2**k},{2 - 1.6 / 4**k:.{decimals}f}" for k in range(1, 2 * decimals + 1)]
    (tmp_path / "t.csv").write_text("\n".join(["n,value", *rows]))
    result = measure_order(tmp_path / "t.csv")
    assert result.order == pytest.approx(2, abs=0.05)
    assert abs(result.limit - 2) <= result.limit_uncertainty < 1e-3


def test_a_required_order_follows_the_one_rule(order):
    rows = [(1 / n, math.e - 1 - trapezoid(n)) for n in COUNTS]
    statuses = [order("h error", rows, order=required).status for required in (2.03, 2, -1)]
    assert statuses == ["unmet", "ok", "ok"]
    with pytest.raises(InputError, match="--order"):
        order("h error", rows, order=math.nan)


def test_what_no_header_or_option_says_is_listed_as_assumed(order):
    rows = [(n, n**-2, n**-1) for n in COUNTS]
    assumed = order("", rows).assumptions
    assert [one.option for one in assumed] == ["--x", "--y", "--variable", "--kind"]
    assert not order("", rows, x=1, y=2, variable="n", kind="error").assumptions
    assert not order("n error", [row[:2] for row in rows]).assumptions


@pytest.mark.parametrize(
    "rows",
    [
        "0.4,1e999\n0.2,4e-2\n0.1,1e-2\n0.05,2.5e-3\n0.025,6.25e-4\n",
        "0.4,16e999\n0.2,4e999\n0.1,1e999\n0.05,2.5e998\n",
        "4e400,16\n2e400,4\n1e400,1\n5e399,0.25\n",
    ],
)
def test_numbers_beyond_the_range_of_floats_are_reported(tmp_path, rows):
    path = tmp_path / "huge.csv"
    path.write_text("h,error\n" + rows)
    result = measure_order(path)
    assert result.order == pytest.approx(2)
    assert "2.00" in str(result)
