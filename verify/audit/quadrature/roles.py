"""What a rule of integration may be given, and what people call it."""

from verify.audit.binding import Role, as_string, as_symbolic, spellings
from verify.audit.binding.uses import AS_COUNT, CALLED, PASSED_ON

PARAMETER = 0.5  # for an argument that the code only hands on to f
INTEGRAND = rf"{spellings.FUNCTION}|integrand\w*|y"
COUNT = (
    r"[nmk]\d?|(n|num|no|number|nb|nr)(of)?\w+|\w*(steps|intervals?|panels|points|pts|slices|segments"
    r"|strips|bins|parts|partitions|div\w*|rect\w*|trap\w*|samples|nodes|levels?|rows|order|count)|deg\w*"
)
POINTS, PAIRS = "n + 1", "n // 2"
_OTHER_COUNTS = (POINTS, "n", "=h"), (PAIRS, "n", "=h"), (PAIRS, "size", "grid")
_EDGES = rf"{spellings.GRID}|\w*(edges|bins|breaks|knots|partition)"
_LENGTH = r"l|len|length|period|duration"
ROLES = (
    Role("f", INTEGRAND, "function"),
    Role("a", spellings.LOWER),
    Role("b", spellings.UPPER, gives="b upper", follows="a"),
    Role("(a, b)", spellings.INTERVAL, "array", "a b upper"),
    Role("n", rf"(?!.*(max|iter))({COUNT})|{AS_COUNT}", "count", "size"),
    Role("n", spellings.MOST_ITERATIONS, "count", "size", is_named_only=True, unless="tol"),
    Role("h", spellings.WIDTH, gives="size"),
    Role("tol", spellings.TOLERANCE, gives="size tol"),
    Role("digits", spellings.DIGITS, "count", "size tol", is_named_only=True),
    # Beside a width or samples, a count may be of points, or of pairs of intervals.
    *(
        Role(text, COUNT, "count", gives, is_named_only=True, beside=need, is_variant=True)
        for text, gives, need in _OTHER_COUNTS
    ),
    Role("y", spellings.SAMPLES, "array", "f grid"),
    Role("x", _EDGES, "array", "a b size grid"),
    Role("b - a", _LENGTH, gives="b upper", is_named_only=True, beside="a"),
    Role("b", f"[xt]|{_LENGTH}", is_named_only=True, unless="upper"),
    Role("df", rf"(?!g$|\w+1$)({spellings.SLOPE})", "function", is_named_only=True),
    Role("list(y)", spellings.SAMPLES, "array", "f grid", is_variant=True),
    Role("list(x)", spellings.GRID, "array", "a b size grid", is_variant=True),
    Role("len(x)", COUNT, "count", "points", is_named_only=True, beside="grid"),
    as_string("f", spellings.EXPRESSION),
    *as_symbolic("f", "f"),
    Role("array([x, y]).T", spellings.PAIRS, "array", "f a b size grid", is_variant=True),
    Role("y", "", "array", "f", beside="grid", is_variant=True),
    Role("f(a)", "fa|ya", gives="f fa", is_named_only=True),
    Role("f(b)", "fb|yb", gives="f fb", is_named_only=True),
    Role("(a + b) / 2", r"c|m|x?(m|mid|middle)|x[12]", gives="", is_filler=True),
    Role("f((a + b) / 2)", "fc|fp?m|fmid", gives="f fm", is_named_only=True),
    Role("(b - a) * (f(a) + 4 * f((a + b) / 2) + f(b)) / 6", "whole", gives="", is_filler=True),
    Role("lambda x: 1 + 0 * x", CALLED, "function", "", is_filler=True),  # a weight, or another f
    Role(str(PARAMETER), PASSED_ON, gives="", is_filler=True),
    Role("0.5", r"frac(tion)?|offset|shift|theta", gives="", is_filler=True),  # within a panel
    Role("4.0", "[yf]max|max[yf]|height", gives="", is_filler=True),  # a box for hit or miss
    Role("0.0", "[yf]min|min[yf]", gives="", is_filler=True),
    Role("1000", spellings.MOST_ITERATIONS, "count", "", beside="tol", is_filler=True),
    Role("20", spellings.MOST_ITERATIONS, "count", "", beside="tol", is_filler=True),
    Role("3", COUNT, "count", "", beside="size", is_filler=True),
    Role("tol / 2", spellings.TOLERANCE, gives="", is_named_only=True, beside="tol"),
)
TABLE_ROLES = ROLES[1:5]  # the interval and the count, for code that returns nodes and weights
