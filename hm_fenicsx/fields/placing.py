"""Where on the domain gridded data lie: an array by its shape, a DataArray by its labels."""

import sys
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.domains import Domain, Shape
from .gridded import Axis, Gridded

_SINGLE_PRECISION = float(np.finfo(np.float32).eps)
_BY_POSITION = "To have the values taken as nodal values [y, x], give its .values."


def is_labelled(value: Any) -> bool:
    xarray = sys.modules.get("xarray")  # Slow to import, and whoever has a DataArray has done so.
    return xarray is not None and isinstance(value, xarray.DataArray)


def with_table_labels(value: Any) -> Any:
    """A pandas DataFrame that has coordinates as a DataArray, and anything else as it is.

    Its rows are y and its columns x, unless their names say otherwise.
    """
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(value, pandas.DataFrame):
        return value
    # A pivot may put the name of its values above the columns' labels.
    axes = [axis.get_level_values(-1) for axis in value.axes]
    names = [str(axis.name or "").lower() for axis in axes]
    dims = ["x", "y"] if names[0] == "x" or names[1] == "y" else ["y", "x"]
    if all(names) and names[0] != names[1] and not {"x", "y"} & set(names):
        dims = [str(axis.name) for axis in axes]
    coords = {}
    for dim, name, axis in zip(dims, names, axes, strict=True):
        labels = np.asarray(
            pandas.to_numeric(axis.astype(object), errors="coerce")
        )  # CSV has text.
        is_default = 1 in value.shape or _are_indices(labels, len(labels))
        if np.isfinite(labels).any() and (name in ("x", "y") or not is_default):
            coords[dim] = labels
    if not coords and dims == ["y", "x"]:
        return value
    import xarray

    return xarray.DataArray(value.to_numpy(), coords, dims)


def as_function(name: str, data: Any, domain: Domain | Shape, degree: int) -> Any:
    """A number or a function as it is, and gridded data as a function of (x, y) that `is_steady`.

    Nodal values on a shape stay a flat array. The name "p" marks data that need not be periodic.
    """
    if callable(data) or not np.ndim(data):
        return data
    labels: dict[str, np.ndarray] = {}
    if is_labelled(data):
        data, labels = _unpacked(name, data)
    if isinstance(domain, Domain):
        counts = dict(zip("xy", domain.node_counts(degree), strict=True))
        labels = {d: given for d, given in labels.items() if not _are_indices(given, counts[d])}
    elif len(labels) < 2 and not (labels and 1 in data.shape):
        return _nodal_values(name, data, domain)
    while data.ndim > 2 and len(data) == 1:
        data = data[0]
    if isinstance(domain, Domain):
        _check_shape(name, data.shape, domain, degree, labels)
    axes = []
    for i, (direction, low, length) in enumerate(zip("xy", *domain.bounds(), strict=True)):
        lines = data.T if direction == "x" else data
        if direction in labels:
            nodes, lines = _ascending(name, direction, labels[direction], lines)
            nodes = _snapped(nodes, low, length)
        elif len(lines) == 1:
            nodes, lines = np.array([low, low + length]), np.repeat(lines, 2, axis=0)
        else:
            assert isinstance(domain, Domain)
            nodes = low + length * (np.arange(len(lines)) / (degree * domain.cells[i]))
        axis = _covering(name, direction, nodes, lines, low, length, direction in domain.walls)
        axes.append(axis)
        data = lines[: len(axis.nodes)].T if direction == "x" else lines[: len(axis.nodes)]
    return Gridded(data, axes[0], axes[1], has_trend=name == "p")


def unread_labels(data: Any) -> str:
    """The names of a DataArray's two dimensions, if nothing tells which is x and which is y."""
    if not is_labelled(data) or any(str(key).lower() in ("x", "y") for key in data.coords):
        return ""
    dims = [str(dim) for dim in data.dims if data.sizes[dim] > 1]
    is_unread = not any(dim.lower() in ("x", "y", "dim_0", "dim_1") for dim in dims)
    return " and ".join(dims) if is_unread and len(dims) == 2 else ""


def node_order(data: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray | slice | None:
    """Where among nodal values each of the nodes x, y is: by their x and y labels if they have
    any, and None if those are not the nodes."""
    from scipy.spatial import KDTree  # Slow to import, and seldom needed.

    coords = data.coords if is_labelled(data) else {}
    labels = {str(key).lower(): np.ravel(along) for key, along in coords.items()}
    pairs = [
        (labels[direction], nodes)
        for direction, nodes in zip("xy", (x, y), strict=True)
        if len(labels.get(direction, ())) == len(nodes)
    ]
    if not pairs:
        return slice(None)
    given, nodes = np.transpose(pairs, (1, 2, 0))
    if given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        return None
    if np.abs(given - nodes).max() <= 1e-6 * np.ptp(nodes, axis=0).max():
        return slice(None)
    order = KDTree(given).query(nodes)[1]  # Labels may be rounded, if each keeps its own node.
    return order if len(np.unique(order)) == len(order) else None


def _unpacked(name: str, data: Any) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The values, as [y, x] if the names tell which is which, and the labels by direction."""
    dims, labels = {}, {}
    for key in [*data.dims, *data.coords]:
        if (direction := str(key).lower()) not in ("x", "y") or not data[key].ndim:
            continue
        along = data[key]
        for dim in along.dims if along.ndim > 1 else ():  # The labels may be a meshgrid.
            if along.ndim > 1 and (along == along.isel({dim: 0}, drop=True)).all():
                along = along.isel({dim: 0}, drop=True)
        if along.ndim > 1:
            raise InputError(
                f"{name} lies on a curved grid: its {key} varies along {along.dims}. Give a "
                "function of (x, y) that interpolates it."
            )
        dims[direction] = along.dims[0]
        if key in data.coords:
            labels[direction] = along.values
    if "node" in data.dims or (len(dims) == 2 and dims["x"] == dims["y"]):
        dims, labels = {}, {}
    data = data.squeeze([d for d in data.dims if data.sizes[d] == 1 and d not in dims.values()])
    others = [dim for dim in data.dims if dim not in dims.values()]
    if "time" in others or data.ndim > 2:
        raise InputError(
            f"{name} has {data.sizes[others[0]]} values along {others[0]}, and nothing tells which "
            f"is meant. Choose one, as with .isel({others[0]}=-1)."
        )
    if len(dims) == 1:  # The other direction has another name, or the data do not vary along it.
        if not others:
            data, others = data.expand_dims("_across"), ["_across"]
        dims["y" if "x" in dims else "x"] = others[0]
    return np.asarray(data.transpose(dims["y"], dims["x"]) if dims else data), labels


def _are_indices(labels: np.ndarray, count: int) -> bool:
    """Whole numbers that count the grid's nodes say no more than the array's shape does."""
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(count))


def _nodal_values(name: str, data: np.ndarray, shape: Shape) -> np.ndarray:
    if np.squeeze(data).ndim != 1:
        raise InputError(
            f"{name} has shape {data.shape} and no labels, so nothing tells where it lies on "
            f"{shape.describe()}. Give a DataArray with x and y labels, or a value for each node."
        )
    return data.ravel()


def _check_shape(
    name: str, shape: tuple[int, ...], domain: Domain, degree: int, labels: dict[str, np.ndarray]
) -> None:
    nodes = domain.node_counts(degree)[::-1]
    closed = tuple(degree * cells + 1 for cells in domain.cells[::-1])

    def fits(sizes: tuple[int, ...]) -> bool:
        return len(sizes) == 2 and all(
            direction in labels or size in counts or (labels and size == 1)
            for direction, size, *counts in zip("yx", sizes, nodes, closed, strict=True)
        )

    if fits(shape):
        return
    advice = "On another grid, give a DataArray with x and y labels, or a Result.function."
    raise InputError(
        f"{name} has shape {shape}, but the grid's nodes have shape {nodes}"
        + (f", or {closed} with the high edges" if closed != nodes else "")
        + f": [y, x]. {'If it is [x, y], transpose it.' if fits(shape[::-1]) else advice}"
    )


def _ascending(
    name: str, direction: str, labels: np.ndarray, lines: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    if labels.dtype.kind not in "iuf" or not np.isfinite(labels).all():
        raise InputError(f"The {direction} labels of {name} must be finite numbers. {_BY_POSITION}")
    nodes, order = np.unique(labels.astype(float), return_index=True)
    if len(nodes) < len(labels):
        raise InputError(f"{name} has the same {direction} label twice. {_BY_POSITION}")
    return nodes, lines if (np.diff(order) > 0).all() else lines[order]


def _snapped(nodes: np.ndarray, low: float, length: float) -> np.ndarray:
    """Labels that are the nodes or centres of a uniform grid on the domain, but for their rounding
    to single precision or to a few decimals, become exactly those."""
    gap = np.ptp(nodes) / (len(nodes) - 1) if len(nodes) > 1 else length
    gap = length / max(1, round(length / gap))
    first = round(2 * (nodes[0] - low) / gap) / 2
    exact = low + length * ((first + np.arange(len(nodes))) / round(length / gap))
    rounding = max(2e-3 * gap, min(0.1 * gap, 4 * _SINGLE_PRECISION * np.abs(nodes).max()))
    return exact if np.abs(exact - nodes).max() <= rounding else nodes


def _covering(
    name: str,
    direction: str,
    nodes: np.ndarray,
    lines: np.ndarray,
    low: float,
    length: float,
    has_walls: bool,
) -> Axis:
    gaps = np.diff(nodes) if len(nodes) > 1 else np.zeros(1)
    slack = 2e-3 * gaps.min()
    short_by = np.array([nodes[0] - low, low + length - nodes[-1]])
    if has_walls:
        # Cell centres stop half a cell short, and a p saved by a periodic run a whole one.
        is_covered = (short_by <= (1 if name == "p" else 0.5) * gaps[[0, -1]] + slack).all()
        is_whole = True
    else:
        is_whole = bool((short_by <= slack).all())
        is_covered = length - np.ptp(nodes) <= 1.5 * gaps.max()
    if not is_covered:
        raise InputError(
            f"The {direction} labels of {name} run from {nodes[0]:g} to {nodes[-1]:g}, which does "
            f"not cover the domain's {low:g} to {low + length:g}. Correct the labels or the "
            f"domain. {_BY_POSITION}"
        )
    if is_whole and not has_walls and name != "p" and np.abs(short_by).max() <= slack:
        # A high edge that differs from the low one is kept, so that the run can warn of the jump.
        is_whole = np.abs(lines[-1] - lines[0]).max() > 1e-12 * np.abs(lines).max()
    period = nodes if is_whole else nodes[nodes < nodes[0] + length - slack]
    return Axis(period, low, length, repeats=not is_whole)
