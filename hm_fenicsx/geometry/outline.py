"""The walls of a shape as closed curves, in coordinates where it is about 2 across."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .triangulation import WALL, Bounds, box_round, cross, lengths

# Walls nearer than this touch: gmsh cannot tell them apart.
TOUCHING = 1e-7
_LONGEST_STEP_BACK = 0.02  # Of the outline's extent.


@dataclass(frozen=True, eq=False)
class Curve:
    """A closed curve. `at` gives its points for parameters from 0 to 1, with period 1."""

    at: Callable[[np.ndarray], np.ndarray]
    # Parameters from 0 to 1 inclusive, close enough for straight lines to follow the curve.
    samples: np.ndarray
    is_smooth: bool
    enclosed_area: float
    extremes: np.ndarray

    def polyline(self) -> np.ndarray:
        return self.at(self.samples[:-1])


@dataclass(frozen=True, eq=False)
class Outline:
    """The outer wall, and then those of holes. The user's point is `centre + scale * point`."""

    centre: np.ndarray
    scale: float
    walls: tuple[Curve, ...]

    @property
    def wall_names(self) -> tuple[str, ...]:
        return WALL, *(f"hole_{number}" for number in range(1, len(self.walls)))

    def placed(self, points: np.ndarray) -> np.ndarray:
        return self.centre + self.scale * points

    def bounds(self) -> Bounds:
        return box_round(self.placed(self.walls[0].extremes))

    def own_area(self) -> float:
        outer, *holes = (wall.enclosed_area for wall in self.walls)
        return outer - sum(holes)

    def area(self) -> float:
        return self.own_area() * self.scale * self.scale

    def contains(self, points: np.ndarray) -> np.ndarray:
        """By the even-odd rule. Each piece of wall looks only at the points level with it."""
        order = np.argsort(points[:, 1])
        x, y = points[order].T
        is_inside = np.zeros(len(points), bool)
        starts, ends = segments([wall.polyline() for wall in self.walls])
        spans = np.searchsorted(y, np.sort([starts[:, 1], ends[:, 1]], axis=0))
        for piece in np.flatnonzero(spans[0] < spans[1]):
            (x0, y0), (x1, y1), level = starts[piece], ends[piece], slice(*spans[:, piece])
            is_inside[order[level]] ^= x[level] < x0 + (y[level] - y0) / (y1 - y0) * (x1 - x0)
        return is_inside


def circle(radius: float) -> Curve:
    def at(t: np.ndarray) -> np.ndarray:
        return radius * np.stack([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)], axis=-1)

    extremes = np.array([(-radius, -radius), (radius, radius)])
    return Curve(at, np.linspace(0, 1, 2049), True, np.pi * radius**2, extremes)


def polygon(corners: np.ndarray) -> Curve:
    closed, knots = _by_chord_length(corners)

    def at(t: np.ndarray) -> np.ndarray:
        return np.stack([np.interp(t % 1, knots, values) for values in closed.T], axis=-1)

    return Curve(at, knots, False, abs(float(cross(closed[:-1], closed[1:]).sum())) / 2, corners)


def spline(points: np.ndarray) -> Curve:
    """The periodic cubic spline through the points, whose curvature is continuous."""
    from scipy.interpolate import CubicSpline, PPoly  # Slow to import, and seldom needed.

    closed, knots = _by_chord_length(points)
    curve = CubicSpline(knots, closed, bc_type="periodic")
    pieces = len(points) * max(4, 4096 // len(points))
    samples = np.interp(np.linspace(0, len(points), pieces + 1), np.arange(len(knots)), knots)
    # Green's theorem, by a Gauss rule that is exact for cubics.
    nodes, weights = np.polynomial.legendre.leggauss(3)
    halves = np.diff(knots)[:, None] / 2
    t = knots[:-1, None] + halves * (1 + nodes)
    area = abs(float((cross(curve(t), curve(t, 1)) * halves * weights).sum())) / 2
    turns = [PPoly(curve.c[..., axis], knots).derivative().roots(False, False) for axis in (0, 1)]
    extremes = np.concatenate([knots, *turns])
    return Curve(curve, samples, True, area, curve(extremes[np.isfinite(extremes)]))


def without_retracing(points: np.ndarray, tolerance: float) -> np.ndarray:
    """A closed polyline without the slips of measured walls: repeated points, and short steps back
    along a side that make it touch or cross itself."""
    longest = _LONGEST_STEP_BACK * np.ptp(points, axis=0).max()
    while True:
        points = points[np.append(True, lengths(np.diff(points, axis=0)) > tolerance)]
        if len(points) > 1 and lengths(points[-1] - points[0]) <= tolerance:
            points = points[:-1]
        if len(points) <= 3:
            return points
        behind, ahead = (np.roll(points, shift, axis=0) - points for shift in (1, -1))
        turns_back = np.abs(cross(behind, ahead)) < 0.1 * (behind * ahead).sum(axis=1)
        tips = np.flatnonzero(turns_back & (np.minimum(lengths(behind), lengths(ahead)) < longest))
        if len(tips):
            ends = loop_ends([len(points)])
            tips = np.intersect1d(tips, ends[meeting_segments(points, ends, tolerance)])
        if not len(tips):
            return points
        points = np.delete(points, tips[0], axis=0)


def _by_chord_length(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    closed = np.vstack([points, points[:1]])
    distance = np.append(0, np.cumsum(lengths(np.diff(closed, axis=0))))
    return closed, distance / distance[-1]


def segments(loops: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends of the pieces of closed polylines, loop after loop."""
    return np.concatenate(loops), np.concatenate([np.roll(loop, -1, axis=0) for loop in loops])


def meeting_segments(points: np.ndarray, ends: np.ndarray, tolerance: float) -> np.ndarray:
    """The pairs of segments that cross or touch other than at a point which both name.

    Each row of `ends` holds the numbers of a segment's two points.
    """
    from scipy.spatial import KDTree

    start, end = points[ends[:, 0]], points[ends[:, 1]]
    middles = (start + end) / 2
    # Of two segments that meet, the longer has the other's middle within its own length.
    near = KDTree(middles).query_ball_point(middles, lengths(end - start) + tolerance)
    first = np.repeat(np.arange(len(ends)), [len(found) for found in near])
    second = np.concatenate(near)
    straddle, touch = np.ones(len(first), bool), np.zeros(len(first), bool)
    for one, other in ((first, second), (second, first)):
        along = (end - start)[one, None]
        offsets = points[ends[other]] - start[one, None]
        sides = cross(along, offsets) / lengths(along)
        straddle &= (sides.min(axis=1) < -tolerance / 2) & (sides.max(axis=1) > tolerance / 2)
        share = np.clip((offsets * along).sum(axis=-1) / lengths(along) ** 2, 0, 1)
        is_shared = (ends[other][:, :, None] == ends[one][:, None]).any(axis=-1)
        is_near = lengths(offsets - share[..., None] * along) <= tolerance
        touch |= (is_near & ~is_shared).any(axis=1)
    return np.column_stack([first, second])[straddle | touch]


def loop_ends(counts: Sequence[int]) -> np.ndarray:
    """The ends of the segments of closed loops whose points are numbered one loop after another."""
    loops = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
    return np.column_stack(segments(loops))
