"""The modes f(x) exp(i k y − iωt) of a case that is the same all along y, for any k.

The mixed Jacobian is assembled with a · trial for the trial function's slope along y, and b · test
for the test function's. It is linear in each, so four choices give it at a = ik, b = −ik.
What remains, for functions of x alone, is small enough to be solved densely.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from scipy import linalg, sparse
from ufl.algorithms.analysis import extract_type

from ..errors import InputError
from ..linear.algebra import State
from ..linear.mixed import MixedSystem
from ..linear.nodal import StageInput
from ..physics.equation import POTENTIAL
from ..physics.users_forms import users_forms
from ..simulation.setup import Setup

_SAME = 1e-7  # Of the largest value: what differs by less is the same all along y.


@dataclass(frozen=True)
class Pencil:
    """`mass` and `steady` are the Jacobians of the mass form and of minus the terms, each with the
    constraints, as [a, b, row, column]. `fields` give nodal values along x from the unknowns.

    Means and a wall's potential are not `nodal`, and belong to k = 0 alone. `tendencies` are the
    rows of the start's own rate of change.
    """

    mass: np.ndarray
    steady: np.ndarray
    nodal: np.ndarray
    evolves: np.ndarray
    fields: dict[str, np.ndarray]
    tendencies: list[np.ndarray]
    least_u: float

    def modes(self, k: float) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Each ω, and the fields [mode, x], of the modes in which u takes part."""
        kept = self.nodal | (k == 0)
        mass, steady = (
            _at(jacobian, k)[np.ix_(kept, kept)] for jacobian in (self.mass, self.steady)
        )
        evolves = self.evolves[kept]
        states = np.linalg.solve(mass, np.eye(len(mass))[:, evolves])
        rates, weights = linalg.eig(-steady[evolves] @ states)
        states = states @ weights
        fields = {name: (rows[:, kept] @ states).T for name, rows in self.fields.items()}
        sizes = {name: np.abs(values).max(axis=1) for name, values in fields.items()}
        has_u = sizes[POTENTIAL] > self.least_u / (1 + k * k) * np.max(list(sizes.values()), axis=0)
        return 1j * rates[has_u], {name: values[has_u] for name, values in fields.items()}

    def change_of_start(self, rate: float) -> float:
        """How fast its u changes, over an implicit step that is short beside that `rate`."""
        matrix = self.mass[0, 0] + self.steady[0, 0] / (10 * rate)
        changes = self.fields[POTENTIAL] @ np.linalg.solve(matrix, np.transpose(self.tendencies))
        return float(np.abs(changes).max())


def _at(jacobian: np.ndarray, k: float) -> np.ndarray:
    return np.einsum("a,b,abij->ij", [1 - 1j * k, 1j * k], [1 + 1j * k, -1j * k], jacobian)


def pencil(
    setup: Setup, start: State, coefficients: Mapping[str, float], times: list[float]
) -> Pencil:
    """`setup` is on one rank. The start's tendency is taken at those `times`."""
    space, equation, mixed = setup.space, setup.discrete.equation, MixedSystem(setup.discrete)
    forms, unknowns = mixed.forms, mixed.unknowns
    forcings = [setup.forcing.in_step(1, 0, 0, [t])[0] if setup.forcing else None for t in times]
    images = [space.to_image(start[name]) for name in equation.saved]
    refuse_unless_uniform("the start", np.hstack(images), space.degree)
    for values in (forcing for forcing in forcings if forcing is not None):
        refuse_unless_uniform("the forcing", space.to_image(values), space.degree)
    if setup.surfaces is not None:
        refuse_unless_uniform("surfaces", space.to_image(setup.surfaces.values), space.degree)
    y, time = setup.discrete.forms.s.y, setup.discrete.forms.time
    for name, form in users_forms(setup.discrete.forms).items():
        has_fit = any(each is not time for each in form.constants())  # Its y may have no weight.
        if name.startswith("term") and not has_fit and y in extract_type(form, type(y)):
            raise _not_uniform(f"the {name}")
    for name, value in coefficients.items():
        forms.coefficients[name].value = value
    mixed.assign(forms.x, unknowns.fit(start.whole()))

    a, b = slopes = fem.Constant(space.mesh, 0.0), fem.Constant(space.mesh, 0.0)
    swaps = {
        ufl.grad(f): ufl.as_matrix([[f[i].dx(0), slope * f[i]] for i in range(len(f))])
        for f, slope in zip((forms.trial, forms.test), slopes, strict=True)
    }
    form = mixed.dofs.compile(ufl.replace(forms.jacobian(forms.residual), swaps))
    on_dofs = space.own(mixed.dofs.assemble_matrix(form))
    basis, nodal, evolves = _functions_of_x(setup)
    probe = basis @ (nodal * np.cos(np.arange(len(nodal)) ** 2))

    found = np.zeros((2, 2, 2, len(nodal), len(nodal)))
    for is_steady, i, j in product((0, 1), repeat=3):
        forms.rate.value, forms.tau.value, a.value, b.value = 1 - is_steady, is_steady, i, j
        matrix = _as_scipy(mixed.reduced(mixed.dofs.assemble_matrix(form, on_dofs), 0.0))
        if not np.isfinite(matrix.data).all():
            raise InputError("A term has no finite derivative at the start, so it has no modes.")
        found[is_steady, i, j] = (basis.T @ matrix @ basis).toarray()
        images = [space.to_image(unknowns.values(matrix @ probe, f)) for f in equation.carried]
        refuse_unless_uniform("p, a term or a coefficient", np.hstack(images), space.degree)

    forms.rate.value, forms.tau.value, tendencies = 0.0, 1.0, []
    for time, forcing in zip(times, forcings, strict=True):
        mixed.take(StageInput(time, forcing))
        load = mixed.load(mixed.dofs.compile(forms.residual))
        tendencies.append(-(basis.T @ load) * evolves)
    trial, _ = map(space.own, unknowns.matrices())
    on_nodes = _as_scipy(trial) @ basis
    first_row = space.positions_of(np.arange(space.shape[1]))
    shapes = {
        name: on_nodes[equation.names.index(name) * space.size + first_row].toarray()
        for name in equation.saved
    }
    # Even the shortest wave has this much u. A passive tracer's modes have none.
    least_u = 1e-5 / (1 + (np.pi / space.spacing) ** 2)
    return Pencil(found[0], found[1], nodal, evolves, shapes, tendencies, least_u)


def _as_scipy(matrix: Any) -> sparse.csr_matrix:
    return sparse.csr_matrix(matrix.getValuesCSR()[::-1], shape=matrix.size)


def _functions_of_x(setup: Setup) -> tuple[Any, np.ndarray, np.ndarray]:
    """A basis of the vectors that do not vary along y, and which of them are nodal, and evolve."""
    space, equation = setup.space, setup.discrete.equation
    unknowns, along = setup.discrete.algebra.unknowns, space.shape[1]
    column = space.from_image(np.broadcast_to(np.arange(along), space.shape)).astype(int)
    columns = sparse.identity(along, format="csr")[column]
    expansions = {
        part.family: part.expansion for parts in unknowns.trial.values() for part in parts
    }
    evolving = {p.family for f in equation.fields if f.evolves for p in unknowns.test[f.name]}
    blocks, nodal, evolves = [], [], []
    for family in equation.families:
        expansion = expansions[family.name]
        block = sparse.identity(expansion.size, format="csc")
        if expansion.is_nodal:
            block = sparse.csc_matrix(expansion.matrix.T @ columns)
        blocks.append(block := block[:, (block.getnnz(axis=0) > 0) & (family.given is None)])
        nodal += [expansion.is_nodal] * block.shape[1]
        evolves += [family.name in evolving] * block.shape[1]
    return sparse.block_diag(blocks, format="csc"), np.array(nodal), np.array(evolves)


def refuse_unless_uniform(name: str, image: np.ndarray, degree: int) -> None:
    """The same from cell to cell: within one, a uniform matrix's rows differ."""
    if np.abs(image - np.roll(image, degree, axis=0)).max() > _SAME * np.abs(image).max():
        raise _not_uniform(name)


def _not_uniform(name: str) -> InputError:
    return InputError(
        f"--ky needs a case that is the same all along y, but {name} varies. Let it "
        "depend on x alone, as u0=0 does, or leave out --ky."
    )
