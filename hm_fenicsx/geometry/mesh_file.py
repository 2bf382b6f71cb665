"""The mesh in a user's file: checked, and given the nodes of the case's degree."""

import logging
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

import numpy as np

from ..errors import InputError
from . import lagrange, msh
from .outline import TOUCHING, meeting_segments
from .triangulation import (
    Triangulation,
    anticlockwise,
    components,
    cross,
    edge_nodes,
    edge_numbers,
    lengths,
    signed_areas,
)

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class FileMesh:
    """The `straight` triangles between a file's vertices, and its points along their edges."""

    path: Path
    straight: Triangulation
    # For each order of triangle, [triangle, edge, point, x or y] along Basix's edges.
    blocks: list[np.ndarray]
    periodic: np.ndarray  # Pairs of vertices (slave, master).

    def triangulate(self, degree: int) -> Triangulation:
        mesh = self.straight
        in_edges = np.concatenate([lagrange.resampled(block, degree) for block in self.blocks])
        nodes = lagrange.cell_nodes(mesh.points[mesh.cells], in_edges)
        if degree > 1 and any(block.shape[2] > 2 for block in self.blocks):
            jacobians = lagrange.least_jacobians(nodes, degree)
            if jacobians.min() < -1e-6:
                _refuse(
                    self.path,
                    "a curved triangle that folds over itself",
                    nodes[jacobians.argmin()],
                    "Refine the mesh there, or set Mesh.HighOrderOptimize = 1.",
                )
        return lagrange.numbered(mesh.cells, nodes, degree, mesh.walls, self.periodic)


def load(path: Path) -> FileMesh:
    try:
        msh.check_exists(path)
        status = path.stat()
        return _load(path, (status.st_ino, status.st_size, status.st_ctime_ns))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error}") from error


@lru_cache(maxsize=1)
def _load(path: Path, version: tuple[int, ...]) -> FileMesh:
    nodes, blocks, curves, periodic = msh.read_triangles(path)
    _check_flat(path, nodes[np.unique(np.concatenate([block.ravel() for block in blocks]))])
    nodes = nodes[:, :2]
    blocks = [_oriented(nodes, _once_each(block)) for block in blocks]
    corners = np.concatenate([block[:, [2, 0, 0], [0, 0, -1]] for block in blocks])
    used, triangles = np.unique(corners.ravel(), return_inverse=True)

    def as_vertices(pairs: np.ndarray) -> np.ndarray:
        return np.searchsorted(used, pairs[np.isin(pairs, used).all(axis=1)])

    mesh = Triangulation.walled(1, nodes[used], triangles.reshape(-1, 3))
    _check_areas(path, mesh.points[mesh.cells])
    _check_joints(path, mesh.points, mesh.cells)
    mesh = mesh.tied(pairs := as_vertices(periodic))
    if len(periodic) and (mesh.masters == np.arange(len(used))).all():
        logger.warning(
            "%s has a $Periodic section, but it ties no side of the mesh to one that faces the "
            "other way, so the whole boundary is a wall.",
            path,
        )
    mesh = mesh.divided({name: as_vertices(pairs) for name, pairs in curves.items()})
    return FileMesh(path, mesh, [nodes[block] for block in blocks], pairs)


def _once_each(block: np.ndarray) -> np.ndarray:
    """Format 2.2 lists a triangle once for each physical group that it is in."""
    corners = np.sort(block[:, :, 0], axis=1)
    order = np.lexsort(corners.T)
    is_new = np.append(True, np.diff(corners[order], axis=0).any(axis=1))
    return block[np.sort(order[is_new])]


def _oriented(nodes: np.ndarray, block: np.ndarray) -> np.ndarray:
    """From gmsh's edges to Basix's, round the triangle anticlockwise."""
    corners = block[:, :, 0]
    is_flipped = (anticlockwise(nodes, corners) != corners).any(axis=1)[:, None, None]
    as_given = np.stack([block[:, 1], block[:, 2, ::-1], block[:, 0]], axis=1)
    flipped = np.stack([block[:, 1, ::-1], block[:, 0], block[:, 2, ::-1]], axis=1)
    return np.where(is_flipped, flipped, as_given)


def _check_flat(path: Path, nodes: np.ndarray) -> None:
    if not np.isfinite(nodes).all():
        raise InputError(f"{path} is damaged: a node's coordinates are not finite.")
    extent = np.ptp(nodes, axis=0)
    if extent[2] > 1e-6 * extent.max() + 1e-14 * np.abs(nodes[:, 2]).max():
        raise InputError(
            f"{path} is not flat in z, which runs from {nodes[:, 2].min():g} to "
            f"{nodes[:, 2].max():g}. Give a cross-section in the x-y plane, or parallel to it."
        )


def _check_areas(path: Path, corners: np.ndarray) -> None:
    longest = lengths(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    round_off = 1e-10 * longest + 1e-15 * np.abs(corners).max()
    if (is_flat := 2 * signed_areas(corners) <= longest * round_off).any():
        _refuse(path, "a triangle with no area", corners[is_flat.argmax()], "Mesh it again.")


def _check_joints(path: Path, vertices: np.ndarray, triangles: np.ndarray) -> None:
    """Every edge with one triangle becomes a wall, so none may lie inside the mesh."""
    overlap = "triangles that overlap"
    fragments = "Mesh each part once: cut holes out, or join surfaces with BooleanFragments."
    ends = edge_nodes(triangles, 1, np.ones(triangles.shape, bool)).reshape(-1, 3, 2)
    numbers, sharers = edge_numbers(triangles)
    # Neighbours run along their edge in opposite ways.
    forward = np.bincount(numbers.ravel(), (ends[..., 0] < ends[..., 1]).ravel())
    if (is_covered := (np.maximum(forward, sharers - forward) > 1)[numbers]).any():
        _refuse(path, overlap, vertices[ends[is_covered][0]], fragments)

    walls = ends[sharers[numbers] == 1]
    points = (vertices - vertices.min(axis=0)) / np.ptp(vertices, axis=0).max()
    shortest = lengths(points[walls[:, 1]] - points[walls[:, 0]]).min()
    meetings = meeting_segments(points, walls, min(10 * TOUCHING, 1e-2 * shortest))
    if len(meetings):
        _refuse(
            path,
            "parts that overlap, or touch without sharing nodes and so would have a wall between",
            vertices[walls[meetings[0, 0]]],
            "Join the surfaces with Coherence or BooleanFragments, and mesh them again.",
        )

    # A part that lies wholly on top of another has the walls wind round it twice.
    parts = components(ends[..., 0], ends[..., 1], len(points))[triangles[:, 0]]
    for triangle in triangles[np.unique(parts, return_index=True)[1]]:
        start, end = points[walls.T] - points[triangle].mean(axis=0)
        if np.arctan2(cross(start, end), (start * end).sum(axis=1)).sum() > 3 * np.pi:
            _refuse(path, overlap, vertices[triangle], fragments)


def _refuse(path: Path, fault: str, points: np.ndarray, remedy: str) -> NoReturn:
    x, y = points.mean(axis=0)
    raise InputError(f"{path} has {fault}, near ({x:g}, {y:g}). {remedy}")
