"""Runge-Kutta tableaux in source code, read without running it.

Text becomes `tokens`, and those the statements, functions and loops of `blocks`. `reading` then
looks in two places, and `entries` lays out what it finds. `unread` tells what is left over.

Arrays: `assignments` follows the statements that set `constants`, with `stores` for other ways to
set them and `values` for their expressions. `arrays` gathers them, and `layouts` lists the ways in
which one may hold A. `roles` and `forms` try those against the order conditions, `matching` picks
the likeliest, and `wording` says what was guessed. `single` adds the methods of one stage, and
`uses` looks for slips in the code that uses the constants. `flags` decides conditional expressions.
Where all that falls short, `runs` takes the bare numbers in their order for arrays.

Formulas: `flow`, `idioms`, `inline` and `helpers` make a function one run of plain statements.
`slopes` follows the calls of f through it, and records them as `steps` with `polynomials` for
arguments. `stages` reads the tableau from those. `formulas` tries each name that may be f.
"""
