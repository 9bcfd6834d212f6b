"""Tableaux in an unknown syntax or an unusual shape, which the order conditions must find."""

import pytest

from derive.butcher.order import rk_order
from verify import InputError
from verify.inputs.method_file import read_methods_text

B = "1./6, 2./3, 1./6"


def orders(text, suffix):
    methods = read_methods_text(text, suffix)
    assert not methods[0].unread
    return [rk_order(method.tableau).order for method in methods]


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        ("; Kutta's\n(make :a '(((/ 1 2)) (-1 2)) :b '(1/6 2/3 1/6))", ".lisp"),
        ("k = T (V2 (V2 (1%2) 0) (V2 (-1) 2)) (V3 (1%6) (2%3) (1%6)) -- 1/3", ".hs"),
        ("let a = [| [| 0.5 |]; [| -1.; 2. |] |]\nlet b = [| 1./.6.; 2./.3.; 1./.6. |]", ".ml"),
        (f"using K = tab<seq<T, 0.5, -1., 2.>, seq<T, {B}>, seq<T, 0., .5, 1.>>;", ".hpp"),
        (f"a := Dense(3, 3, []f64{{0, 0, 0, .5, 0, 0, -1, 2, 0}})\nb := Of(3, {{{B}}})", ".go"),
        (f"t = make().row(0).row(.5, .5).row(1, -1, 2).weights({B});", ".java"),
        ("A = hcat([0; .5; -1], [0; 0; 2]); b = [1/6; 2/3; 1/6]", ".jl"),
        ("3\n0 0 0\n.5 0 0\n-1 2 0\n1/6 2/3 1/6\n0 .5 1", ".dat"),
        ("k:\n  a:\n    - [1/2]\n    - [-1, 2]\n  b:\n    - 1/6\n    - 2/3\n    - 1/6", ".yaml"),
        ("R r[] = {{.p=8./15, .q=0.}, {.p=5./12, .q=-17./60}, {.p=.75, .q=-5./12}};", ".c"),
    ],
)
def test_numbers_are_read_in_their_order(text, suffix):
    assert orders(text, suffix) == [3]


def test_lisp_arrays_with_reciprocals_and_documentation():
    code = """(defvar *a-kutta* (make-array '(3 3) :initial-contents
      (list (list 0d0 0d0 0d0) (list (/ 2d0) 0d0 0d0) (list -1d0 2d0 0d0))) "Kutta's matrix")
    (defvar *b-kutta* (make-array 3 :initial-contents
      (list (/ 6d0) (/ 2d0 3d0) (/ 6d0))) "Kutta's weights")"""
    assert orders(code, ".lisp") == [3]


@pytest.mark.parametrize("keys", [("2", "3"), ("'short'", "'long'")])
def test_a_mapping_for_each_array_holds_every_method(keys):
    code = """const A = {{ {0}: [[0], [1/2, 0]],
      {1}: [[0], [1/2, 0], [0, 1, 0]] }};
    const B = {{ {0}: [0, 1], {1}: [1/6, 4/6, 1/6] }};""".format(*keys)
    methods = read_methods_text(code, ".js")
    assert [(x.tableau.stages, rk_order(x.tableau).order) for x in methods] == [(2, 2), (3, 2)]


def test_a_last_row_of_order_two_is_the_weights_beside_other_methods():
    code = """switch order
    case 2
      g = 1 - sqrt(2)/2; A = [g 0; 1-g g];
    case 3
      A = [5/12 -1/12; 3/4 1/4];
    end"""
    assert orders(code, ".m") == [2, 3]


def test_order_two_of_bare_numbers_may_be_chance():
    with pytest.raises(InputError):
        read_methods_text("0 1/2 1/2\n1/2 1/2 1 1\n1/6 1/3 1/3 1/6 |", ".txt")


def test_a_run_that_is_left_over_may_be_another_method():
    text = "k = T [[1/2], [-1, 2]] [1/6, 2/3, 1/6]\nm = T [[1/3], [1/5, 1/7]] [1/4, 1/9, 1/4]"
    assert "line 2" in read_methods_text(text, ".hs")[0].unread[0]


def test_whole_tables_may_be_ragged_and_eulers_is_told_by_its_name():
    code = f"""T = {{ Euler: [[0], [1]],
      Midpoint: [[0], [.5, .5], [0, 1]],
      Kutta: [[0], [.5, .5], [1, -1, 2], [{B}]] }};"""
    assert orders(code, ".js") == [1, 2, 3]


def test_a_suffix_tells_the_halves_of_a_padded_pair():
    code = "Ai = [0 0; 0 1]; bi = [0 1]; ci = [0 1];\nAe = [0 0; 1 0]; be = [1 0]; ce = [0 1];"
    methods = read_methods_text(code, ".m")
    assert [(x.tableau.stages, x.tableau.b_hat) for x in methods] == [(2, None)] * 2


@pytest.mark.parametrize("head", ["syms g", "g = sym('g');", "function tab(g)"])
def test_any_symbol_of_the_matrix_is_free(head):
    [method] = read_methods_text(f"{head}\nA = [0 0; g 0]; b = [1-1/(2*g), 1/(2*g)];", ".m")
    assert (method.parameters[0][0], rk_order(method.tableau).order) == ("g", 2)


def test_other_lists_of_a_script_join_no_method():
    code = "A = [5/12 -1/12; 3/4 1/4]; b = [3/4 1/4]; e = [1; 1];"
    [method] = read_methods_text(code, ".m")
    assert method.tableau.b_hat is None


@pytest.mark.parametrize(
    "text",
    [
        "Its table:\n\nγ | γ 0\n1 | 1-γ γ\n  | 1-γ γ\n\nwith γ = 1 - sqrt(2)/2.",
        "\\def\\half{\\frac12} \\begin{array}{c|c} \\half & \\half \\\\ & 1 \\end{array}",
        "<tr><td>1/2</td><td>1/2</td></tr>\n<tr><td></td><td>1</td></tr>",
    ],
)
def test_a_table_takes_its_constants_and_its_dress_from_the_page(text):
    assert orders(text, ".md") == [2]
