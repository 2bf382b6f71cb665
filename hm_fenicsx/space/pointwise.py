"""Scalar UFL expressions as C, for several cells at once.

Only what changes during a run is translated. Whatever is steady is a number, or else a table of
its values at the quadrature points, so it may hold anything that DOLFINx can evaluate.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import ufl
from ufl.algorithms import expand_derivatives, expand_indices
from ufl.algorithms.remove_complex_nodes import remove_complex_nodes
from ufl.classes import Condition, Expr, Power, ScalarValue, Variable, Zero
from ufl.corealg.map_dag import map_expr_dag

# The release of glibc 2 from which its libmvec has each function. These keep NaN and infinity.
_FUNCTIONS = dict.fromkeys(["exp", "log", "sin", "cos", "pow"], 22) | dict.fromkeys(
    ["tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "atan2", "erf"], 35
)
_OPERATORS = {
    **{name: f"{name}_of({{}})" for name in (*_FUNCTIONS, "sqrt")},
    **{"ln": "log_of({})", "power": "pow_of({}, {})", "atan2": "atan2_of({}, {})"},
    **{"sum": "{} + {}", "product": "{} * {}", "division": "{} / {}"},
    **{"lt": "{} < {}", "gt": "{} > {}", "le": "{} <= {}", "ge": "{} >= {}"},
    **{"eq": "{} == {}", "ne": "{} != {}"},
    **{"andcondition": "{} & {}", "orcondition": "{} | {}", "notcondition": "~{}"},
    "conditional": "CHOOSE({}, {}, {})",
    "abs": "CHOOSE({0} < 0, -{0}, {0})",
    "maxvalue": "CHOOSE(({0} > {1}) | ({1} != {1}), {0}, {1})",
    "minvalue": "CHOOSE(({0} < {1}) | ({1} != {1}), {0}, {1})",
}
_MOST_FACTORS = 16  # Of a whole power that is multiplied out.

_MACROS = """
#include <math.h>
#include <stdint.h>
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
#define ALL(number) (number - (lanes){0})
#define CHOOSE(is, a, b) (lanes)((mask)(is) & (mask)(a) | ~(mask)(is) & (mask)(b))
#define BY_LANE(value) ({ lanes r; for (int n = 0; n < LANES; n++) r[n] = value; r; })
#if LANES == 8 && defined __AVX512F__
#define LIBMVEC "_ZGVeN8"
#elif LANES == 4 && defined __AVX2__
#define LIBMVEC "_ZGVdN4"
#endif
#ifdef LIBMVEC
#define sqrt_of(a) ({ lanes r; __asm__("vsqrtpd %1, %0" : "=v"(r) : "v"(a)); r; })
#else
#define sqrt_of(a) BY_LANE(sqrt(a[n]))
#endif
"""
_FUNCTION = """
#if defined LIBMVEC && __GLIBC_MINOR__ >= {release}
lanes {name}_of({parameters}) __asm__(LIBMVEC "{kinds}_{name}") __attribute__((const));
#else
static inline lanes {name}_of({parameters}) {{ return BY_LANE({name}({arguments})); }}
#endif
"""


def _declaration(name: str, release: int) -> str:
    letters = "ab" if name in ("pow", "atan2") else "a"
    return _FUNCTION.format(
        name=name,
        release=release,
        kinds="v" * len(letters),
        parameters=", ".join(f"lanes {letter}" for letter in letters),
        arguments=", ".join(f"{letter}[n]" for letter in letters),
    )


PRELUDE = _MACROS + "".join(map(_declaration, _FUNCTIONS, _FUNCTIONS.values()))


class NotCompilable(Exception):
    """The message completes 'The term ...'."""


class _Value(NamedTuple):
    text: str
    is_uniform: bool = False


class Pointwise:
    """`results` are the C for the expressions, once the lines `once` and `at_point` have run.

    `symbols` has the C for each field. `numbers[0]` is for the time, and `TABLE_i` must stand for
    `tables[i]`. Numbers stay out of the text, so that another strength compiles nothing.
    """

    def __init__(self, expressions: Sequence[Expr], symbols: Mapping[Any, str], time: Any) -> None:
        self.once: list[str] = []
        self.at_point: list[str] = []
        self.numbers = [0.0]
        self.tables: list[Expr] = []
        self._known = {symbol: _Value(text) for symbol, text in symbols.items()}
        self._known[time] = self._assign("ALL(numbers[0])", is_uniform=True)
        self.results = []
        for expression in expressions:
            scalar = expand_indices(remove_complex_nodes(expand_derivatives(expression)))
            value = map_expr_dag(self._visit, scalar, compress=False)
            self.results.append((value or self._steady(scalar)).text)

    def _visit(self, node: Expr, *operands: _Value | None) -> _Value | None:
        """None for what is steady."""
        if isinstance(node, Variable):
            return operands[0]
        if not any(operands):
            return self._known.get(node) if node._ufl_is_terminal_ else None
        if node not in self._known:
            values = [
                v or self._steady(o) for v, o in zip(operands, node.ufl_operands, strict=True)
            ]
            self._known[node] = self._assign(
                _template(node).format(*(value.text for value in values)),
                is_uniform=all(value.is_uniform for value in values),
                kind="mask" if isinstance(node, Condition) else "lanes",
            )
        return self._known[node]

    def _steady(self, node: Expr) -> _Value:
        if isinstance(node, Condition):
            return _Value(f"({self._steady(ufl.conditional(node, 1, 0)).text} != 0)")
        if isinstance(node, ScalarValue | Zero):
            if float(node) in (-1, 1):  # The compiler folds these away.
                return _Value(f"ALL({float(node)})", is_uniform=True)
            self.numbers.append(float(node))
            return self._assign(f"ALL(numbers[{len(self.numbers) - 1}])", is_uniform=True)
        if node not in self.tables:
            self.tables.append(node)
        return _Value(f"TABLE_{self.tables.index(node)}")

    def _assign(self, text: str, *, is_uniform: bool, kind: str = "lanes") -> _Value:
        name = f"v{len(self.once) + len(self.at_point)}"
        (self.once if is_uniform else self.at_point).append(f"{kind} {name} = ({kind})({text});")
        return _Value(name, is_uniform)


def _template(node: Expr) -> str:
    if isinstance(node, Power) and isinstance(node.ufl_operands[1], ScalarValue):
        exponent = float(node.ufl_operands[1])
        if exponent.is_integer() and 0 < abs(exponent) <= _MOST_FACTORS:
            product = " * ".join(["{0}"] * int(abs(exponent)))
            return product if exponent > 0 else f"1 / ({product})"
    name = type(node).__name__
    if name.lower() not in _OPERATORS:
        raise NotCompilable(f"applies {name} to the state or the time")
    return _OPERATORS[name.lower()]
