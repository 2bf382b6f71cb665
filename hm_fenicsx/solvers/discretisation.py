"""An equation on a space: its forms, their constant blocks, and the algebra that inverts those."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from ..errors import InputError
from ..physics.equation import FORCING, Equation, Field, Integral, Term, WeakForm
from ..physics.scalar_forms import ScalarForms, times, with_quadrature
from ..physics.users_forms import blamed, users_forms, with_checked_forms
from ..space.grid import Grid
from ..space.space import Space
from ..stack.parallel import on_each
from .algebra import Algebra, State
from .blocks import Assembler, Block, scaled
from .parts import (
    AssembledPart,
    Functions,
    Jacobian,
    LinearPart,
    Loads,
    Moment,
    Part,
    TransportPart,
)
from .sparse import SparseAlgebra
from .spectral import SpectralAlgebra

Coefficients = Mapping[str, float]  # By term, where they differ from the declared ones.


@dataclass(frozen=True)
class DiscreteTerm:
    """`blocks` are for the algebra, and still lack the term's coefficient. `parts` are the rest.

    `why_assembled` says why the term must be assembled in every iteration, if it must.
    """

    term: Term
    blocks: list[Block] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    why_assembled: str | None = None


class Discretisation:
    def __init__(self, space: Space, equation: Equation, p: Any) -> None:
        self.space = space
        time, scalar = fem.Constant(space.mesh, 0.0), space.scalar.function_space
        self.forms = ScalarForms(equation, scalar, space.degree, p, time, is_curved=space.is_curved)
        on_wall, zero = space.wall_indicator(), fem.Constant(space.mesh, 0.0)
        self.equation = self.forms.equation = on_each(
            space.comm, lambda: with_checked_forms(self.forms, on_wall, zero)
        )
        self._require_the_same_forms_on_all_ranks()
        self.assembler, self.functions = Assembler(space, self.forms), Functions(space, self.forms)
        self.constraints = [b for form in self.equation.constraints for b in self.blocks_of(form)]
        self.algebra = self.algebra_for(equation.fields, self.constraints)

    def algebra_for(self, fields: Sequence[Field], constraints: list[Block]) -> Algebra:
        """The caller releases it."""
        storage = [Block(f.name, f.name, 1.0, self.assembler.mass) for f in fields if f.evolves]
        if isinstance(self.space, Grid):
            return SpectralAlgebra(self.space, fields, storage, constraints)
        return SparseAlgebra(self.space, fields, storage, constraints)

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
    def parts(self) -> list[Part]:
        return [part for term in self.terms for part in term.parts]

    def linear_blocks(self, coefficients: Coefficients) -> list[Block]:
        """The constant, linear part of the right-hand side."""
        return [
            block
            for t in self.terms
            for block in scaled(t.blocks, coefficients.get(t.term.name, t.term.coefficient))
        ]

    def loads(self, parts: Iterable[Part] = (), state: Any = None, moment: Any = None) -> Loads:
        """The parts' loads at the nodes."""
        found: Loads = defaultdict(lambda: np.zeros(self.space.size))
        for part in parts:
            part.add_load(state, moment, found)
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
        return scaled(self.assembler.blocks(self.forms.hessian(form), degree), 0.5)

    def assembled(self, term: Term, *, with_derivative: bool) -> AssembledPart:
        """The whole term, as DOLFINx assembles it."""
        form = self.forms.pinned(term.form)(self.forms.s, self.forms.v)
        rows = self.forms.rows(times(term.coefficient, form))
        blocks = self.forms.blocks(rows) if with_derivative else {}
        return AssembledPart(self.functions, rows, blocks, term.is_transport)

    def compile_integral(self, name: str) -> Any:
        with blamed(f"integral {name}"):
            form = self.equation.integrals[name](self.forms.s)
            return self.functions.compile(with_quadrature(form, self.forms.quadrature_degree(form)))

    def undefined_terms(self, state: State, time: float) -> list[str]:
        """The user's terms that are not finite in this state, or whose derivatives are not."""
        names, moment = [], Moment(time)
        for term in (t for t in self.terms if t.term.is_users and t.why_assembled):
            loads = self.loads(term.parts, state, moment)
            for derivative in (part.derivative(Jacobian.FULL) for part in term.parts):
                derivative.renew(state, moment)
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

    def _discrete(self, term: Term) -> DiscreteTerm:
        rows = self.forms.rows(term.form(self.forms.s, self.forms.v))
        if term.is_transport and (parts := self._kernels(term, rows)):
            return DiscreteTerm(term, parts=parts)
        if why := self.forms.why_not_constant(rows):
            return DiscreteTerm(term, [], [self.assembled(term, with_derivative=True)], why)
        blocks = self.blocks_of(term.form)
        on_state = [block for block in blocks if block.column != FORCING]
        nodal = [b for b in blocks if b.column == FORCING] + self.algebra.left_out(on_state)
        constant = self._load_at_rest(term) if term.is_users else {}
        if nodal or constant:
            return DiscreteTerm(
                term, on_state, [LinearPart(scaled(nodal, term.coefficient), constant)]
            )
        return DiscreteTerm(term, on_state)

    def _kernels(self, term: Term, rows: dict[str, ufl.Form]) -> list[Part]:
        parts: list[Part] = []
        for (row, first, second), weights in (self.forms.products(rows) or {}).items():
            if (product := self.space.product(weights)) is None:
                return []
            parts.append(TransportPart(row, first, second, term.coefficient, product))
        return parts

    def _load_at_rest(self, term: Term) -> dict[str, np.ndarray]:
        rest = dict.fromkeys(self.equation.names, np.zeros(self.space.size))
        loads = self.loads([self.assembled(term, with_derivative=False)], rest, Moment(0.0))
        sizes = self.space.total(*(np.abs(load).sum() for load in loads.values()))
        if not np.isfinite(sizes).all():
            raise InputError(f"The {term.name} is NaN or infinite somewhere in the domain.")
        return {row: load for (row, load), size in zip(loads.items(), sizes, strict=True) if size}
