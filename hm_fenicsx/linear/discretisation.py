"""An equation on a space: its forms, their constant blocks, and the algebra that inverts those."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from ..errors import InputError
from ..physics.equation import FORCING, Equation, Integral, Term, WeakForm
from ..physics.scalar_forms import ScalarForms, times, with_quadrature
from ..physics.users_forms import blamed, users_forms, with_checked_forms
from ..space.cells import Cells
from ..space.grid import Grid
from ..space.pointwise import NotCompilable
from ..space.space import Space
from ..space.walled import Channel
from ..stack.parallel import on_each
from .algebra import Algebra, State
from .blocks import Assembler, Block, scaled
from .channel import ChannelAlgebra, is_separable
from .nodal import (
    AssembledTerm,
    CompiledTerm,
    Functions,
    Jacobian,
    LinearTerm,
    Loads,
    NodalTerm,
    Remembered,
    StageInput,
    TransportTerm,
)
from .sparse import SparseAlgebra
from .spectral import SpectralAlgebra, uneven_parts

Coefficients = Mapping[str, float]  # By term, where they differ from the declared ones.


@dataclass(frozen=True)
class DiscreteTerm:
    """`blocks` are for the algebra, and still lack the term's coefficient. `nodal` is the rest.

    A term `varies` if it is neither constant and linear, nor a product. `why_assembled` says why
    DOLFINx must then assemble it over the cells, if it must.
    """

    term: Term
    blocks: list[Block] = field(default_factory=list)
    nodal: list[NodalTerm] = field(default_factory=list)
    varies: bool = False
    why_assembled: str | None = None


class Discretisation:
    def __init__(self, space: Space, equation: Equation, p: Any, /, **coefficients: Any) -> None:
        self.space = space
        time, scalar = fem.Constant(space.mesh, 0.0), space.scalar.function_space
        known, zero = {"p": p, "t": time, "ds": space.ds}, fem.Constant(space.mesh, 0.0)
        self.forms = ScalarForms(
            equation, scalar, space.degree, known, coefficients, is_curved=space.is_curved
        )
        self.equation = self.forms.equation = on_each(
            space.comm, lambda: with_checked_forms(self.forms, zero)
        )
        self._require_the_same_forms_on_all_ranks()
        self.assembler, self.functions = Assembler(space, self.forms), Functions(space, self.forms)
        self.constraints = [b for form in equation.constraints for b in self._constraint(form)]

    @cached_property
    def algebra(self) -> Algebra:
        return self.algebra_for(self.equation, self.constraints)

    def algebra_for(self, equation: Equation, constraints: list[Block]) -> Algebra:
        """For this equation, or one with some of its fields. The caller releases it."""
        mass = self.blocks_of(equation.mass)
        if isinstance(self.space, Grid):
            return SpectralAlgebra(self.space, equation, mass, constraints)
        if isinstance(self.space, Channel):
            blocks = [block for term in self.terms for block in term.blocks]
            if is_separable(self.space, equation, [*mass, *constraints, *blocks]):
                return ChannelAlgebra(self.space, equation, mass, constraints)
        return SparseAlgebra(self.space, equation, mass, constraints, self.assembler)

    @cached_property
    def area(self) -> float:
        load = np.zeros(self.space.size)
        self.assembler.mass.add_product(np.ones(self.space.size), 1.0, load)
        return float(self.space.total(load.sum())[0])

    @cached_property
    def terms(self) -> list[DiscreteTerm]:
        found = []
        for term in self.equation.terms:
            with blamed(term.name) if term.is_users else nullcontext():
                found.append(self._discrete(term))
        return found

    @cached_property
    def nodal(self) -> list[NodalTerm]:
        return [part for term in self.terms for part in term.nodal]

    def linear_blocks(self, coefficients: Coefficients) -> list[Block]:
        """The constant, linear part of the right-hand side."""
        return [
            block
            for t in self.terms
            for block in scaled(t.blocks, coefficients.get(t.term.name, t.term.coefficient))
        ]

    def left_out(self, blocks: list[Block]) -> list[Block]:
        """The part of the blocks that the algebra ignores."""
        return uneven_parts(blocks) if isinstance(self.space, Grid) else []

    def loads(self, parts: Iterable[NodalTerm] = (), state: Any = None, at: Any = None) -> Loads:
        """The parts' loads at the nodes."""
        found: Loads = defaultdict(lambda: np.zeros(self.space.size))
        for part in parts:
            part.add_load(state, at, found)
        return found

    def add_loads(self, loads: Loads, scale: float, into: np.ndarray) -> None:
        for name, load in loads.items():
            self.algebra.add_nodal(name, load, scale, into)

    def state(self, vector: np.ndarray) -> State:
        return State(self.algebra, vector)

    def blocks_of(self, weak_form: WeakForm) -> list[Block]:
        form = weak_form(self.forms.s, self.forms.v)
        blocks = self.forms.blocks(self.forms.rows(form))
        return self.assembler.blocks(blocks, self.forms.quadrature_degree(form))

    def blocks_of_integral(self, integral: Integral) -> list[Block]:
        """For a quadratic integral, which is the sum of row · block column over these."""
        form = integral(self.forms.s)
        degree = self.forms.quadrature_degree(form)
        upper = {(a, b): block for (a, b), block in self.forms.hessian(form).items() if a <= b}
        blocks = self.assembler.blocks(upper, degree)
        return [replace(b, scale=b.scale / 2) if b.row == b.column else b for b in blocks]

    def assembled(self, term: Term, *, with_derivative: bool, only: Any = None) -> AssembledTerm:
        """The whole term, or `only` a form that is part of it, as DOLFINx assembles it."""
        rows = self.forms.rows(self._whole(term) if only is None else only)
        blocks = self.forms.blocks(rows) if with_derivative else {}
        return AssembledTerm(self.functions, rows, blocks, term.is_transport)

    def compile_integral(self, name: str) -> Any:
        with blamed(f"integral {name}"):
            form = self.equation.integrals[name](self.forms.s)
            return self.functions.compile(with_quadrature(form, self.forms.quadrature_degree(form)))

    def undefined_terms(self, state: State, time: float) -> list[str]:
        """The user's terms that are not finite in this state, or whose derivatives are not."""
        names, at = [], StageInput(time)
        for term in (t for t in self.terms if t.term.is_users and t.varies):
            loads = self.loads(term.nodal, state, at)
            for derivative in (part.derivative(Jacobian.FULL) for part in term.nodal):
                derivative.renew(state, at)
                derivative.add_product(state, loads)
            if not np.isfinite(self.space.total(sum(map(np.sum, loads.values())))[0]):
                names.append(term.term.name)
        return names

    def _require_the_same_forms_on_all_ranks(self) -> None:
        for name, form in users_forms(self.forms).items():
            if len(set(self.space.comm.allgather(form.signature()))) > 1:
                raise InputError(
                    f"The {name} differs from rank to rank. If it holds random numbers, draw "
                    "them from a seeded generator."
                )

    def _constraint(self, constraint: WeakForm) -> list[Block]:
        form = constraint(self.forms.s, self.forms.v)
        why = self.forms.why_not_constant(rows := self.forms.rows(form))
        if why or self.forms.has_source(form):
            why = why or "has a part that holds no field"
            raise InputError(f"No solver takes the constraint on {' and '.join(rows)}: it {why}.")
        return self.blocks_of(constraint)

    def _discrete(self, term: Term) -> DiscreteTerm:
        rows = self.forms.rows(form := term.form(self.forms.s, self.forms.v))
        if term.is_transport and (parts := self._kernels(term, rows)):
            return DiscreteTerm(term, nodal=parts)
        if self.forms.why_not_constant(rows):
            return self._varying(term)
        blocks = self.blocks_of(term.form)
        on_state = [block for block in blocks if block.column != FORCING]
        nodal = [b for b in blocks if b.column == FORCING] + self.left_out(on_state)
        # A user's coefficient may be NaN, which shows at rest too.
        is_tried = term.is_users or self.forms.has_source(form)
        constant = self._load_at_rest(term) if is_tried else {}
        if nodal or constant:
            return DiscreteTerm(
                term, on_state, [LinearTerm(scaled(nodal, term.coefficient), constant)]
            )
        return DiscreteTerm(term, on_state)

    def _whole(self, term: Term) -> ufl.Form:
        return times(term.coefficient, self.forms.pinned(term.form)(self.forms.s, self.forms.v))

    def _varying(self, term: Term) -> DiscreteTerm:
        """A kernel for each quadrature rule. The walls, and what has no kernel, are assembled."""
        form, by_rule, why = self._whole(term), defaultdict(list), None
        left = list(form.integrals_by_type("exterior_facet"))
        for integral in form.integrals_by_type("cell"):
            by_rule[str(integral.metadata())].append(integral)
        parts: list[NodalTerm] = []
        for integrals in by_rule.values():
            try:
                parts.append(
                    CompiledTerm(self._cells, self.forms, ufl.Form(integrals), term.is_transport)
                )
            except NotCompilable as cause:
                left, why = left + integrals, str(cause)
        if left:
            parts.append(self.assembled(term, with_derivative=True, only=ufl.Form(left)))
        return DiscreteTerm(term, [], [Remembered(p, self.space.size) for p in parts], True, why)

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self.space)

    def _kernels(self, term: Term, rows: dict[str, ufl.Form]) -> list[NodalTerm]:
        parts: list[NodalTerm] = []
        for (row, first, second), weights in (self.forms.products(rows) or {}).items():
            if (product := self.space.product(weights)) is None:
                return []
            parts.append(TransportTerm(row, first, second, term.coefficient, product))
        return parts

    def _load_at_rest(self, term: Term) -> dict[str, np.ndarray]:
        rest = dict.fromkeys(self.equation.names, np.zeros(self.space.size))
        loads = self.loads([self.assembled(term, with_derivative=False)], rest, StageInput(0.0))
        sizes = self.space.total(*(np.abs(load).sum() for load in loads.values()))
        if not np.isfinite(sizes).all():
            raise InputError(f"The {term.name} is NaN or infinite somewhere in the domain.")
        return {row: load for (row, load), size in zip(loads.items(), sizes, strict=True) if size}
