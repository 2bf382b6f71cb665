"""Evenly spaced points along flux surfaces. Each is followed with its inside on the left."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, depth_first_order

from .elements import GridElements
from .surfaces import FluxSurfaces
from .triangulation import lengths


@dataclass(frozen=True)
class Contours:
    """`labels` rise. `sampling` takes flat nodal values to those at the points, [surface × point].

    `steps` [surface, point, x or y] lead from each point to the next. `areas` are those of the
    strips that the surfaces stand for, which meet halfway between them.
    """

    labels: np.ndarray
    steps: np.ndarray
    sampling: csr_matrix
    areas: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return lengths(self.steps).sum(axis=1)

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """[surface, point]."""
        return (self.sampling @ nodal.ravel()).reshape(self.steps.shape[:2])

    def slope(self, nodal: np.ndarray) -> np.ndarray:
        """The derivative along each surface, by Fourier series, so that its mean is zero."""
        count = self.steps.shape[1]
        modes = 2j * np.pi * np.fft.rfftfreq(count, 1) * np.fft.rfft(self.values(nodal))
        return np.fft.irfft(modes, count) * count / self.lengths[:, None]

    def along(self, x_part: np.ndarray, y_part: np.ndarray) -> np.ndarray:
        """A vector field's part along each surface."""
        x, y = np.moveaxis(_tangents(self.steps), -1, 0)
        return x * self.values(x_part) + y * self.values(y_part)


def columns(grid: GridElements, label: np.ndarray) -> Contours:
    """A rectangle's columns of nodes, one for each cell. `label` is that of every column."""
    across, along = grid.domain.node_counts(grid.degree)
    chosen = grid.degree * np.argsort(label[:: grid.degree])
    nodes = (chosen[:, None] + across * np.arange(along)).ravel()
    sampling = csr_matrix(
        (np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)), (len(nodes), across * along)
    )
    steps = np.broadcast_to([0, grid.domain.size[1] / along], (len(chosen), along, 2))
    is_wall = np.isin(chosen, [0, across - 1]) & bool(grid.domain.walls)
    areas = np.prod(grid.domain.size) / grid.domain.cells[0] / (1 + is_wall)
    return Contours(label[chosen], steps, sampling, areas)


def traced(surfaces: FluxSurfaces) -> Contours:
    """A closed surface starts from its largest x, and a periodic one from the side it enters by."""
    levels = surfaces.levels[np.argsort(surfaces.label_of(surfaces.levels))]
    triangles = surfaces.mesh.linear_triangles()
    lines = [_polyline(surfaces, triangles, level) for level in levels]
    count = 8 * (max(map(len, lines)) // 8 + 2)
    for is_last in (False, False, True):  # The polygons only come near the elements' own contours.
        spaced = np.array([_evenly_spaced(line, count, surfaces.period, is_last) for line in lines])
        lines = list(_moved_onto(surfaces, spaced, levels))
    points = np.array(lines)
    ends = np.copysign(np.inf, levels[-1] - levels[0])
    edges = np.concatenate([[-ends], (levels[1:] + levels[:-1]) / 2, [ends]])
    areas, sampling = abs(np.diff(surfaces.area_below(edges))), _sampling(surfaces, points[:, :-1])
    return Contours(surfaces.label_of(levels), np.diff(points, axis=1), sampling, areas)


def _polyline(surfaces: FluxSurfaces, triangles: np.ndarray, level: float) -> np.ndarray:
    """The contour through the straight triangles between the nodes, with its first point again."""
    mesh, height = surfaces.mesh, surfaces.level - level
    is_outside = (height > 0)[triangles]
    is_crossed = is_outside.any(axis=1) & ~is_outside.all(axis=1)
    starts, is_outside = triangles[is_crossed], is_outside[is_crossed]
    ends, ends_outside = np.roll(starts, -1, axis=1), np.roll(is_outside, -1, axis=1)

    def crossing(inside: np.ndarray, outside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        share = (height[inside] / (height[inside] - height[outside]))[:, None]
        points = (1 - share) * mesh.points[inside] + share * mesh.points[outside]
        return points, mesh.masters[inside] * len(height) + mesh.masters[outside]

    rises, falls = ends_outside & ~is_outside, is_outside & ~ends_outside
    entries, entry_edges = crossing(starts[rises], ends[rises])
    exits, exit_edges = crossing(ends[falls], starts[falls])
    order, count = np.argsort(entry_edges), len(entries)
    following = order[np.searchsorted(entry_edges, exit_edges, sorter=order)]
    graph = csr_matrix((np.ones(count), following, np.arange(count + 1)), (count, count))
    loop = connected_components(graph)[1]
    longest = np.flatnonzero(loop == np.bincount(loop).argmax())
    heading = (exits - entries)[longest].sum(axis=0) * surfaces.period.any()
    path = depth_first_order(graph, longest[(entries[longest] @ heading).argmin()])[0]
    return np.cumsum([entries[path[0]], *(exits - entries)[path]], axis=0)


def _evenly_spaced(line: np.ndarray, count: int, period: np.ndarray, turn: bool) -> np.ndarray:
    arc = np.concatenate([[0], np.cumsum(lengths(np.diff(line, axis=0)))])
    arc /= arc[-1]
    wanted: np.ndarray = np.linspace(0, 1, count + 1)
    if turn and not period.any():
        wanted = (wanted + _rightmost(arc[:-1], line[:-1, 0])) % 1
    return np.column_stack([np.interp(wanted, arc, part) for part in line.T])


def _rightmost(arc: np.ndarray, x: np.ndarray) -> float:
    """From a fit, because x is so flat there that the mesh's least ripple would move its peak."""
    offset = (arc - arc[x.argmax()] + 0.5) % 1 - 0.5
    near = np.argsort(np.abs(offset))[: max(len(x) // 5, 7)]
    places, fitted = np.polynomial.Polynomial.fit(offset[near], x[near], 4).linspace(2001)
    return arc[x.argmax()] + places[fitted.argmax()]


def _moved_onto(surfaces: FluxSurfaces, lines: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """A step of Newton's method across each line, no longer than the nodes are apart."""
    steps = np.diff(lines, axis=1)
    reach = lengths(steps).mean(axis=1).max()
    outwards = _tangents(steps) @ [[0, -1], [1, 0]]
    nodal = surfaces.nodal(surfaces.level)
    here, beside = (
        (_sampling(surfaces, lines[:, :-1] + shift * outwards) @ nodal).reshape(len(lines), -1)
        for shift in (0, 1e-4 * reach)
    )
    rise = np.where(beside > here, beside - here, np.inf)
    shifts = reach * (1e-4 * (levels[:, None] - here) / rise).clip(-1, 1)[..., None] * outwards
    return lines + np.concatenate([shifts, shifts[:, :1]], axis=1)


def _sampling(surfaces: FluxSurfaces, points: np.ndarray) -> csr_matrix:
    points = points.reshape(-1, 2)
    nodes, weights, beyond = surfaces.elements.basis_at(points)
    for shift in (surfaces.period, -surfaces.period) if surfaces.period.any() else ():
        others = surfaces.elements.basis_at(points + shift)
        is_better = others[2] < beyond
        for known, other in zip((nodes, weights, beyond), others, strict=True):
            known[is_better] = other[is_better]
    starts = np.arange(0, nodes.size + 1, nodes.shape[1])
    return csr_matrix((weights.ravel(), nodes.ravel(), starts), (len(points), surfaces.node_count))


def _tangents(steps: np.ndarray) -> np.ndarray:
    chords = steps + np.roll(steps, 1, axis=1)
    return chords / lengths(chords)[..., None]
