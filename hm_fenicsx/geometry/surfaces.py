"""Flux surfaces: the contours of a label, and the functions that are constant on each of them.

The zonal mean is the L2 projection onto those functions. Here they are splines of the label,
with knots a cell apart, so that the mean does not depend on how the surfaces are labelled.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import factorized

from ..errors import InputError
from .elements import GridElements, MeshElements
from .triangulation import EDGES, components, signed_areas

TOLERANCE = 0.02  # Of the label's range. A real equilibrium meets its wall to about half of that.
_MOST_CUT = 0.1  # Of the area, for a label so flat at the wall that its range hides a cut.


def curved_surfaces(
    elements: GridElements | MeshElements, label: np.ndarray
) -> FluxSurfaces | None:
    """None if the surfaces are a rectangle's columns of nodes, whose mean needs no splines."""
    if isinstance(elements, GridElements) and "y" not in elements.domain.walls:
        steps = np.diff(label[0])
        is_monotonic = (steps > 0).all() or (steps < 0).all()
        if is_monotonic and np.ptp(label, axis=0).max() <= 1e-12 * np.abs(label).max():
            return None
    return FluxSurfaces(elements, label)


class FluxSurfaces:
    """Nested surfaces, from the nodal values of their label. Any others are refused.

    `mesh` has the cells, and `nodes` the place of each of its points among flat nodal values.
    `level` is the label at those points, remade to rise outwards about as the enclosed area does.
    """

    def __init__(self, elements: GridElements | MeshElements, label: np.ndarray) -> None:
        self.elements, self.node_count = elements, label.size
        self.mesh, self.nodes = elements.triangulated()
        self._label = label.ravel()[self.nodes[self.mesh.masters]]
        if np.ptp(self._label) <= 1e-12 * np.abs(self._label).max():
            raise InputError(
                f"surfaces is {self._label[0]:g} everywhere, so it has no contours. Give a field "
                "that changes from each flux surface to the next."
            )
        spacing = self._cell_apart(self._label)
        self._walls = self._checked_walls(*spacing)
        rises = self._label[self._walls[-1]].mean() > (self._label.min() + self._label.max()) / 2
        self._sign = 1 if rises else -1
        self._powers = _evening_powers(*spacing)
        level = self._label
        for origin, power in self._powers:
            level = _raised(level - origin, power)
        self.level = self._sign * level
        self._check_nested()

    @cached_property
    def _spacing(self) -> tuple[np.ndarray, np.ndarray]:
        return self._cell_apart(self.level)

    @cached_property
    def basis(self) -> csr_matrix:
        """[node, spline]: the splines' nodal values. They add up to 1, and are independent."""
        sites = self._spacing[0]
        degree = min(5 if self.mesh.degree == 3 else 3, len(sites) - 1)
        # As many splines as sites: on a regular mesh, the nodes have no more different levels.
        inner = sites[(degree + 1) // 2 :][: len(sites) - degree - 1]
        knots = np.pad([sites[0], *inner, sites[-1]], degree, mode="edge")
        return csr_matrix(BSpline.design_matrix(self.nodal(self.level), knots, degree))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The zonal mean of nodal values."""
        weights = self._solve_mass(self.basis.T @ self.elements.mass(values).ravel())
        return (self.basis @ weights).reshape(values.shape)

    @cached_property
    def _solve_mass(self) -> Callable[[np.ndarray], np.ndarray]:
        splines = self.basis[self.nodes]
        return factorized((splines.T @ MeshElements(self.mesh).mass(splines)).tocsc())

    @cached_property
    def levels(self) -> np.ndarray:
        """Those of whole surfaces, a cell apart, off the walls and the axis."""
        sites = self._spacing[0]
        low = self.level[self._walls[0]].max() if len(self._walls) > 1 else sites[0]
        high = self.level[self._walls[-1]].min()
        inside = [site for site in sites[1:-1] if low < site < high]
        return np.array(inside or [(low + high) / 2])

    def area_below(self, level: np.ndarray) -> np.ndarray:
        return np.interp(level, *self._spacing)

    def nodal(self, at_points: np.ndarray) -> np.ndarray:
        values = np.empty(self.node_count)
        values[self.nodes] = at_points
        return values

    def label_of(self, level: np.ndarray) -> np.ndarray:
        label = self._sign * level
        for origin, power in reversed(self._powers):
            label = origin + _raised(label, 1 / power)
        return label

    @cached_property
    def period(self) -> np.ndarray:
        """The shift from one periodic side to the other, or zero."""
        shifts = self.mesh.points - self.mesh.points[self.mesh.masters]
        return shifts[np.abs(shifts).sum(axis=1).argmax()]

    def _cell_apart(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values whose contours are a cell apart, from least to greatest, and the area below each.

        Each cell's area is spread evenly over the values that it spans. The cells that a contour
        crosses make a strip one cell wide, so area over the strip's area counts cells.
        """
        in_cells = values[self.mesh.cells]
        low, high = in_cells.min(axis=1), in_cells.max(axis=1)
        areas = signed_areas(self.mesh.points[self.mesh.cells[:, :3]])
        slopes = high - low > 1e-10 * np.ptp(values)
        low, high, areas = low[slopes], high[slopes], areas[slopes]
        ends, place = np.unique(np.concatenate([low, high]), return_inverse=True)

        def over_crossed_cells(each: np.ndarray) -> np.ndarray:
            return np.cumsum(np.bincount(place, np.concatenate([each, -each])))[:-1]

        added = over_crossed_cells(areas / (high - low)).clip(min=0) * np.diff(ends)
        strip = over_crossed_cells(areas).clip(min=areas.min())
        area, depth = (np.concatenate([[0], np.cumsum(step)]) for step in (added, added / strip))
        wanted = np.linspace(0, depth[-1], max(round(depth[-1]), 1) + 1)
        sites = np.interp(wanted, depth, ends)
        sites[[0, -1]] = values.min(), values.max()
        return sites, np.interp(wanted, depth, area)

    def _checked_walls(self, sites: np.ndarray, area: np.ndarray) -> list[np.ndarray]:
        """The points of each connected wall, the outer one last."""
        mesh, label = self.mesh, self._label
        if not mesh.walls:
            raise InputError(
                "Without walls, the only flux surfaces are the lines of constant x on a Domain. "
                "Leave surfaces out, or give the domain walls."
            )
        edges = mesh.masters[np.concatenate(list(mesh.walls.values()))]
        piece = components(edges[:, :-1], edges[:, 1:], len(label))
        walls = [np.flatnonzero(piece == each) for each in np.unique(piece[edges])]
        slack = TOLERANCE * np.ptp(label)
        for wall in walls:
            self._refuse_cut(wall, sites, area)
        walls.sort(key=self._outwardness, reverse=True)
        ends = [label.min(), label.max()]
        for wall in walls:
            end = next((end for end in ends if np.abs(label[wall] - end).min() <= slack), None)
            if end is None:
                raise InputError(
                    f"The surfaces are not nested: surfaces is {self._at(wall[0])}, on a wall, but "
                    f"goes from {self._at(label.argmin())} to {self._at(label.argmax())}. It must "
                    "rise or fall all the way from the axis, or from one wall, to the other wall."
                )
            ends.remove(end)
        return walls[::-1]

    def _refuse_cut(self, wall: np.ndarray, sites: np.ndarray, area: np.ndarray) -> None:
        label = self._label
        least, most = wall[label[wall].argmin()], wall[label[wall].argmax()]
        between = lambda each: np.ptp(np.interp(label[[least, most]], sites, each))
        share, cut = np.ptp(label[wall]) / np.ptp(label), between(area) / area[-1]
        if share > TOLERANCE or (cut > _MOST_CUT and between(np.arange(len(sites))) > 1):
            raise InputError(
                f"The surfaces cut a wall: along it, surfaces goes from {self._at(least)} to "
                f"{self._at(most)}, which is {share:.2%} of its range, and {cut:.0%} of the area "
                f"lies between. Each wall must be one surface, to {TOLERANCE:.0%} and "
                f"{_MOST_CUT:.0%} of those. A polygon may need more points there."
            )

    def _outwardness(self, wall: np.ndarray) -> float:
        """Across a channel it is the place. Of a ring or its sector, the outer wall is larger."""
        mesh, across = self.mesh, int(abs(self.period[0]) > abs(self.period[1]))
        shifts = (mesh.points - mesh.points[mesh.masters])[mesh.masters != range(len(mesh.masters))]
        if len(shifts) and np.ptp(abs(shifts), axis=0).max() < 1e-6 * abs(self.period).max():
            return mesh.points[wall, across].max()
        return np.hypot(*np.ptp(mesh.points[wall], axis=0))

    def _check_nested(self) -> None:
        """A second axis, an island or a fold has a peak or a pit away from the ends."""
        mesh = self.mesh
        edges = mesh.masters[mesh.linear_triangles()[:, EDGES].reshape(-1, 2)]
        near = _graph(edges[:, 0], edges[:, 1], len(self.level))
        near = near + near.T
        inner = self._walls[0] if len(self._walls) > 1 else self.level.argmin(keepdims=True)
        for height, end in ((self.level, self._walls[-1]), (-self.level, mesh.masters[inner])):
            highest = height.copy()
            for _ in range(2):  # Along a narrow ridge, a node may top its nearest neighbours.
                np.maximum.at(highest, edges, highest[edges[:, ::-1]])
            is_top = height >= height[end].min() - TOLERANCE * np.ptp(height)
            top = np.flatnonzero(is_top | (near @ is_top > 0))
            piece = connected_components(near[top][:, top], directed=False)[1]
            is_peak = (highest == height) & (mesh.masters == np.arange(len(height)))
            is_peak[top[np.isin(piece, piece[np.isin(top, end)])]] = False
            if is_peak.any():
                raise InputError(
                    "The surfaces are not nested: surfaces has a peak, a pit or a flat of "
                    f"{self._at(is_peak.argmax())}. It must rise or fall all the way from one "
                    "axis, or from one wall, to the outer wall."
                )

    def _at(self, point: np.intp) -> str:
        x, y = self.mesh.points[point]
        return f"{self._label[point]:.4g} at ({x:.4g}, {y:.4g})"


def _evening_powers(label: np.ndarray, area: np.ndarray) -> list[tuple[float, float]]:
    """For each end of the label, the origin and power that make it linear in the area there.

    Splines converge slowly in a label that is flat or steep at the axis or at a wall, as a square
    or a root is. A power mends that exactly, where the measured area would bring its own error.
    """
    chosen: list[tuple[float, float]] = []
    ends = [np.s_[:5], np.s_[:-6:-1]]
    for end in ends if abs(label[0]) < abs(label[-1]) else ends[::-1]:
        near = label[end]
        # The axis is seldom a node, so only a label that vanishes there has a known value.
        is_zero = not chosen and abs(near[0]) < np.ptp(near)
        origin, powers = (0.0, [1, 1 / 2, 2, 1 / 4, 4]) if is_zero else (near[0], [1, 1 / 2])
        slopes = [np.diff(_raised(near - origin, each)) / np.diff(area[end]) for each in powers]
        power = powers[np.argmin([np.round(each.max() / each.min(), 6) for each in slopes])]
        chosen.append((origin, power))
        label = _raised(label - origin, power)
    return chosen


def _raised(values: np.ndarray, power: float) -> np.ndarray:
    return np.sign(values) * np.abs(values) ** power


def _graph(starts: np.ndarray, ends: np.ndarray, count: int) -> csr_matrix:
    return coo_matrix((np.ones(len(starts)), (starts, ends)), (count, count)).tocsr()
