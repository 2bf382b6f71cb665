"""The shapes that are given by their walls and a spacing, and meshed by gmsh."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import validation as check
from ..errors import InputError
from . import outline
from .outline import TOUCHING, Outline
from .shapes import Shape
from .triangulation import WALL, Triangulation, lengths

# The meshing loads on first use: it imports much of SciPy, which a case file should not wait for.
if TYPE_CHECKING:
    from .spacing import CellSize

Spacing = float | Callable[..., Any]


class _Outlined(Shape, check.Settings):
    """A shape that is given by its walls, and meshed by gmsh."""

    spacing: Spacing

    @abstractmethod
    def _geometry(self) -> Outline: ...

    def _cell_size(self) -> "CellSize":
        from .spacing import CellSize

        return CellSize(self._geometry(), self.spacing)

    def _triangulate(self, degree: int) -> Triangulation:
        from .meshing import triangulate

        return triangulate(self._cell_size(), degree)

    def estimated_nodes(self, degree: int) -> float:
        return self._cell_size().estimated_nodes(degree)

    def settings(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if field.name != "holes"]  # type: ignore[arg-type]
        plain = {name: np.array(getattr(self, name)).tolist() for name in names}
        if callable(self.spacing):
            plain["spacing"] = self._cell_size().fingerprint()
        return {"shape": type(self).__name__} | plain

    def _with_spacing(self, words: str) -> str:
        spacing = "varying spacing" if callable(self.spacing) else f"spacing {self.spacing:g}"
        return f"{words}, {spacing}"


@dataclass(frozen=True, kw_only=True)
class Disc(_Outlined):
    """The disc inside a wall of `radius` about `centre`.

    `spacing` is the cells' size: a number, or a function of (x, y).
    """

    radius: float
    spacing: Spacing
    centre: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self._clean("radius", check.positive)
        self._clean("spacing", _spacing)
        self._clean("centre", check.pair, check.number)

    def _geometry(self) -> Outline:
        return Outline(np.array(self.centre), self.radius, (outline.circle(1.0),))

    def describe(self) -> str:
        return self._with_spacing(f"a disc of radius {self.radius:g}")


@dataclass(frozen=True, kw_only=True)
class Annulus(_Outlined):
    """The ring between two walls of `radii` (inner, outer), about `centre`.

    `spacing` is the cells' size: a number, or a function of (x, y).
    """

    radii: tuple[float, float]
    spacing: Spacing
    centre: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self._clean("radii", _radii)
        self._clean("spacing", _spacing)
        self._clean("centre", check.pair, check.number)

    @property
    def wall_names(self) -> tuple[str, ...]:
        return "inner", "outer"

    def _triangulate(self, degree: int) -> Triangulation:
        mesh = super()._triangulate(degree)
        return replace(mesh, walls={"inner": mesh.walls["hole_1"], "outer": mesh.walls[WALL]})

    def named(self, mesh: Triangulation) -> Triangulation:
        ends = mesh.walls[WALL][:, :2]
        is_inner = lengths(mesh.points[ends[:, 0]] - self.centre) < np.mean(self.radii)
        return mesh.divided({"inner": ends[is_inner], "outer": ends})

    def _geometry(self) -> Outline:
        inner, outer = self.radii
        walls = outline.circle(1.0), outline.circle(inner / outer)
        return Outline(np.array(self.centre), outer, walls)

    def describe(self) -> str:
        return self._with_spacing(f"an annulus of radii {self.radii[0]:g} and {self.radii[1]:g}")


@dataclass(frozen=True, kw_only=True)
class Polygon(_Outlined):
    """The inside of a wall through `points`, pairs (x, y) in order round it, either way.

    `holes` is a list of such outlines inside it. With `smooth` each wall is a closed spline through
    its points, with no corner. `spacing` is the cells' size: a number, or a function of (x, y).
    """

    points: tuple[tuple[float, float], ...]
    spacing: Spacing
    smooth: bool = False
    holes: tuple[tuple[tuple[float, float], ...], ...] = ()

    def __post_init__(self) -> None:
        self._clean("points", _points)
        self._clean("spacing", _spacing)
        self._clean("smooth", check.flag)
        self._clean("holes", _holes)
        shape = self._geometry()
        lines = [wall.polyline() for wall in shape.walls]
        line, counts = np.concatenate(lines), [len(each) for each in lines]
        meetings = outline.meeting_segments(line, outline.loop_ends(counts), TOUCHING)
        if len(meetings):
            (x0, y0), (x1, y1) = shape.placed(line[meetings[0]])
            first, second = sorted(np.repeat(range(len(lines)), counts)[meetings[0]])
            if second:
                other = "itself" if first == second else f"hole {first}" if first else "the wall"
                raise InputError(
                    f"Hole {second} crosses or touches {other}, near ({x0:g}, {y0:g})."
                )
            raise InputError(
                f"The spline through the points crosses or touches itself near ({x0:g}, {y0:g}). "
                "Give the points in order round the wall, and more of them where it bends."
                if self.smooth
                else f"The polygon crosses or touches itself, in the sides that start at ({x0:g}, "
                f"{y0:g}) and ({x1:g}, {y1:g}). Give the points in order round the wall."
            )
        for number in range(1, len(lines)):
            others = replace(shape, walls=shape.walls[:number] + shape.walls[number + 1 :])
            if not others.contains(lines[number][:1])[0]:
                raise InputError(f"Hole {number} must lie inside the wall, and in no other hole.")

    @property
    def wall_names(self) -> tuple[str, ...]:
        return self._geometry().wall_names

    def settings(self) -> dict[str, Any]:
        holes = [np.array(hole).tolist() for hole in self.holes]
        return super().settings() | ({"holes": holes} if holes else {})

    def _geometry(self) -> Outline:
        points = np.array(self.points)
        centre, scale = (points.min(0) + points.max(0)) / 2, float(np.ptp(points, axis=0).max()) / 2
        wall = outline.spline if self.smooth else outline.polygon
        walls = (wall((np.array(each) - centre) / scale) for each in (self.points, *self.holes))
        return Outline(centre, scale, tuple(walls))

    def describe(self) -> str:
        kind = "smooth polygon" if self.smooth else "polygon"
        holes = {0: "", 1: " with a hole"}.get(len(self.holes), f" with {len(self.holes)} holes")
        return self._with_spacing(f"a {kind} of {len(self.points)} points{holes}")


def _spacing(name: str, value: Any) -> Spacing:
    return value if callable(value) else check.positive(name, value)


def _radii(name: str, value: Any) -> tuple[float, float]:
    if np.array(value, dtype=object).shape != (2,):
        raise InputError(f"{name} must be a pair (inner, outer), not {value!r}.")
    inner, outer = (check.number(name, radius) for radius in value)
    if not 0 < inner < outer:
        raise InputError(
            f"{name} must be (inner, outer) with 0 < inner < outer, not ({inner:g}, {outer:g})."
            + (" With no hole, use a Disc." if inner == 0 else "")
        )
    if min(inner, outer - inner) < 1e-5 * outer:
        raise InputError(
            f"{name} ({inner!r}, {outer!r}) leave a hole or a ring too small to mesh: each must be "
            "at least 1e-5 of the outer radius."
        )
    return inner, outer


def _holes(name: str, value: Any) -> tuple[tuple[tuple[float, float], ...], ...]:
    if value is not None and not np.iterable(value):
        raise InputError(f"{name} must be a list with the points of each hole, not {value!r}.")
    holes = list(() if value is None else value)
    if holes and hasattr(holes[0], "__len__") and all(map(np.isscalar, holes[0])):
        raise InputError(f"{name} is a list of outlines. For one hole, write {name}=[points].")
    return tuple(_points(f"points of hole {n}", points) for n, points in enumerate(holes, 1))


def _points(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    try:
        rows = [tuple(row) for row in (value if np.ndim(value) == 0 else np.asarray(value))]
    except (TypeError, ValueError):
        rows = [()]
    if any(len(row) != 2 for row in rows):
        raise InputError(
            f"{name} must be pairs (x, y), such as [(0, 0), (1, 0), (0, 1)]. From a list of x and "
            "a list of y, make them with zip(x, y)."
        )
    points = np.array([[check.number(f"Each of {name}", part) for part in row] for row in rows])
    if len(points) > 1:
        tolerance = TOUCHING * np.ptp(points, axis=0).max()
        points = outline.without_retracing(points, tolerance)
    if len(points) < 3:
        raise InputError(f"A polygon needs at least 3 different {name}, not {len(points)}.")
    if np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[1] <= tolerance:
        raise InputError(f"The {name} lie on one line, and enclose nothing.")
    return tuple((float(x), float(y)) for x, y in points)
