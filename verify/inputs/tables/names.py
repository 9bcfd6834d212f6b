"""What a header says about its column."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from verify.inputs.method_names import method_words

RATE = r"\w*(?:order|rate|eoc|slope)s?\w*|[eo]?oo?c|ord|roc|cr|conv|convergence"
RATE += r"|ord(?:re|e[mn]|ine)|\w*ordnung|taux|tasa|taxa|порядок|rząd"
RATE += r"|\w*(?:阶数?|階|收敛率|次数|차수)"
FACTOR = r"ratios?|factor|red|reduction|quotient|razón|razão|rapport|verhältnis|отношение|\w*比值?"

# "n" counts along one direction unless the numbers say otherwise, "side" certainly does, and
# "cells" and "dofs" count over the whole domain. A "size" may be a width or a count. A "norm" is
# small, but need not be an error of the discretisation.
Meaning = Literal[
    "h", "dt", "n", "side", "cells", "dofs", "size", "level",
    "error", "norm", "value", "rate", "factor", "other",
]  # fmt: skip

# What may be refined, the best measure of the step first. Cells have no boundary layer, as dofs do.
STEPS: tuple[Meaning, ...] = ("h", "dt", "side", "n", "cells", "dofs", "level")

LONGEST_NAME = 300  # characters; more are text, and patterns take their square to search
_ERROR = r"\w*(err|fehler|погрешн|ошибк|похибк|błąd|误差|誤差|오차)\w*|fout|hata|chyba"
METHOD = (
    rf"\w{{0,3}}(?:{method_words('ode', 'quadrature')})\w*|mid\w*|simp|taylor|lax|upwind|\w?eno\w*"
    r"|muscl|spline|linear|quadratic|cubic|left|right|(?:for|back)ward|cent(?:ral|e?red)"
    r"|(?:im|ex)plicit|method|scheme|rule|order|(?:ab|am|[pq]|fd|dg|ode)\d+|cn|fem?|fdm?|fvm?"
    r"|ours|published|proposed|present|baseline"
)
_COST = (
    r"memory|speed(up)?|elapsed|cost|latency|throughput|fps|[gm]?flops|bandwidth|overhead|bytes"
    r"|[kmg]i?b|evals|[nf]+evs?|calls|alloc\w*|nnz|[nuµμm]s per"
)
_UNIT = r"(?:[kcm]?[mnsgwj]|pa|h(?=\W$))\^?-?[\d²³]?"
_OF_STEP = r"(?:_[hn]\b|\((?:[hnτ]|(?:d|[δ∆]|delta) ?[tx])\))"
_LAW = r"[\d.Cc]* ?\*?(?:h|d[xt])(?:\^\(?\d|[²³⁴])\)?(?:/\d+)?"
_ORDINAL = r"\d(?:st|nd|rd|th)|first|second|third|fourth|fifth|sixth|high|low"

# Each pattern matches whole words of a name in small letters. The first that does decides, so
# that "error order" is a rate and "time step" a step.
_PATTERNS: tuple[tuple[Meaning, str], ...] = (
    ("size", r"(mesh|grid|refinement) ?(factor|density)"),
    ("factor", FACTOR),
    ("rate", RATE),
    ("other", r"expected|predicted|theor\w+|bound|[ar]?tol(erance)?|log\d*|ln|scaled|digits"),
    ("error", _ERROR),
    ("dt", r"dts?|[δ∆] ?t|delta ?t|tau|τ|time ?step( ?size)?"),
    ("other", r"\w*time|sec(ond)?s?|cpu|it(er\w*|s)?|exact|true|cfl|cond\w*|degree"),
    ("other", r"\w*(zeit|时间|耗时|時間)|ti?empo|temps|время|^t( s)?$|epochs?"),
    ("other", rf"^wall|wall ?clock|{_COST}"),
    ("other", r"(cell|element) (volume|area)"),
    ("error", r"e|e?l([12∞]|inf\w*|oo|max)\w*|inf|h([12]|div|curl)\w*|rmse?|mae"),
    ("norm", r"\w*norm|resid\w*|diff(erences?)?|change|deviation|drift|discrepancy|defect"),
    ("norm", r"mis(match|fit)|gap|bias|imbalance|violation|abweichung|[ée]cart|diff[ée]rence"),
    ("norm", r"\w*偏[差置]\w*"),
    ("value", r"val(ue)?s?|results?|approx\w*|estimate|computed|numerical|solution|integral|sum"),
    ("h", r"h(max|min|s)?|d[xyzr]s?|([δ∆]|delta) ?[xyz]|^delta( \w)?$|step ?size|spacing|width"),
    ("h", r"diam\w*|schrittweite|pas(s?o)?|шаг|krok|\w*步长\w*|刻み幅?"),
    ("level", r"l(e?ve?l)s?|cycle|n?ref(s|ine\w*)?|ell|ℓ|nivel|niveau"),
    ("side", r"n ?[txyz]|n[ijk]|(n|num)?(steps|(sub)?intervals|panels)|timesteps|sqrt|per"),
    ("side", r"n?(samples|paths|trials|draws|sim(ulation)?s|particles|rays|histories)"),
    ("size", r"(\w*(mesh|grid|cell))?size|step"),
    ("cells", r"(n|num)?(cells?|el(em(ent)?)?s?|triangles|faces|tets|zones)|ne"),
    ("dofs", r"(n|num)?(dofs?|points|pts|nodes|vertices|unknowns)|d o f|ndf|freedom"),
    ("n", r"ns?|num(ber)?"),
    ("size", r"mesh(es)?|grids?|res(olutions?)?|gitter|mal(la|ha)|maillage|сетка|网格\w*"),
)


@lru_cache(maxsize=1024)
def meaning(name: str) -> Meaning | None:
    """Return what a name stands for, if it is known.

    >>> [meaning(name) for name in ("H^1", "h_max", "1/h", "||u - u_h||", "u_h", "error/h^2")]
    ['error', 'h', 'side', 'error', None, 'other']
    """
    if len(name) > LONGEST_NAME:
        return None
    text = re.sub(r"(?<=[A-Za-z])(?=Err|Rate|Order)", " ", name).casefold()
    text = re.sub(r"\w+ ?= ?[-+.\d][-+.\de/^]*(?![^\s,)])", "", text)  # "n=16" holds no counts
    text = re.sub(rf"[(\[]{_UNIT}(?:[·⋅*/ ]{_UNIT})+[)\]]|\(\w,\w\)", "", text)  # N/m, mode (m,n)
    text = re.sub(rf"\b(?:{_ORDINAL})[- ]order\b", "", text)  # which names a method
    text = re.sub(r"\b([a-z])-([hn])\b", r"\1\2", text)  # an O-H mesh
    text = re.sub(r"\bd\^?\d?\w?/d[xyzt]\S*", "", text)  # a derivative is no quotient by the step
    if re.search(rf"^(?:O\(.*\)|{_LAW})$|/s(?:ec)?\b", name):
        return "other"  # a line to compare with, or a speed
    if re.match(r"\W*(log|ln).*\w.*/ ?\W*e", text):
        return "rate"
    if re.search(r"\w\W* ?[/*] ?(h|n|d[xt])\b(?<!1/h)(?<!1/n)(?<!1/d[xt])", text):
        return "other" if re.match(r"\W*e", text) else None  # divided by a power of the step
    text = re.sub(r"\b([lh])[_^ ]\(?(?=[12∞]|inf|div|curl)", r"\1", text)
    text = re.sub(rf"\b([^\W\d_]{{1,2}}){_OF_STEP}", r"\1", text)  # u_h is no step
    words = " ".join(re.findall(r"(?:[^\W_]|[∞∆])+", text))
    words = re.sub(r"\b(?:vs|from|against) (?:true|exact|theor\w+)\b", "difference", words)
    if re.search(r"[‖|].*-.*[‖|]", text):
        words += " error"
    elif re.search(r"[‖|].+[‖|]|^([^\W\d_]+)\S* ?- ?\1[_(]", text):
        words = re.sub(r"\b(?:exact|true)\b", "", words) + " norm"  # ‖r‖_H is no step
    for spelling in (words, re.sub(r"\d+\b", "", words)):
        for found, pattern in _PATTERNS:
            if re.search(rf"(?<!\S)(?:{pattern})(?!\S)", spelling):
                return _inverted(found) if re.search(r"^1 ?/|\^\(?-1", text) else found
    return None


def names_step(name: str) -> bool:
    """Whether a name is that of something that can be refined.

    >>> names_step("mesh size"), names_step("L2")
    (True, False)
    """
    return meaning(name) in (*STEPS, "size")


def speaks_of_errors(text: str) -> bool:
    """Whether a line of text introduces a convergence study.

    >>> speaks_of_errors("Errors at T = 1:"), speaks_of_errors("Timings on one core:")
    (True, False)
    """
    pattern = "(?i)[ck]onverg|accura|observed order|收敛"
    return names_errors(text) or bool(re.search(pattern, text[:LONGEST_NAME]))


def heads_timings(title: str) -> bool:
    """Whether a table holds times alone, so that its `Error` is the time to compute one.

    >>> heads_timings("Table: CPU time"), heads_timings("Errors and CPU time")
    (True, False)
    """
    pattern = r"(?i)\W*(?:table\W*\d*\W*)?(?:(?:cpu|wall|run)[- ]?times?|timings?)(?: \(\w+\))?\W*"
    return bool(re.fullmatch(pattern, title[:LONGEST_NAME]))


def names_method(name: str) -> bool:
    """Whether a header names a method, a case or a difference, as that of errors often does.

    >>> names_method("SSPRK3"), names_method("p = 2"), names_method("weight")
    (True, True, False)
    """
    pattern = rf"(?i)(?<![^\W_])(?:{METHOD})(?![^\W\d_])|= ?[-+.\d]|^(?:rel|abs|delta|[δ∆]|1 ?-)"
    return bool(re.search(pattern, name[:LONGEST_NAME]))


def dimensions_named(lines: Iterable[str]) -> set[int]:
    """The dimensions that some lines of text speak of. Samples are counted along one.

    >>> dimensions_named(["In 2D, the errors are", "a two-dimensional grid"])
    {2}
    """
    text = re.sub(r"(?i)monte[-_ ]?carlo", " 1D ", "\n".join(lines))
    found = re.findall(r"(?i)(?<![^\W_])(?:([123])-?d|(one|two|three)[- ]dimensional)\b", text)
    return {int(digit or ("one", "two", "three").index(word.lower()) + 1) for digit, word in found}


def names_errors(text: str) -> bool:
    return bool(re.search(rf"(?i)\b(?:{_ERROR})\b", text[:LONGEST_NAME]))


def _inverted(found: Meaning) -> Meaning:
    """1/h counts, and 1/n is a step."""
    return "side" if found in ("h", "dt") else "h" if found in ("n", "side") else found
