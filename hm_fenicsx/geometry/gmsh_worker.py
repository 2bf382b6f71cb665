"""The script that gmsh_process.py runs: `python gmsh_worker.py TASK`, in a scratch folder.

It reads given.npz, and writes found.npz, error.txt or missing.txt. It imports nothing of ours.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np


def fill(gmsh: Any, given: Any) -> dict[str, np.ndarray]:
    """Straight triangles inside closed polylines, whose points are kept and come first."""
    geometry, walls = gmsh.model.geo, given["walls"]
    for tag, (x, y) in enumerate(walls, 1):
        geometry.addPoint(x, y, 0, tag=tag)
    for tag, (start, end) in enumerate(given["ends"] + 1, 1):
        geometry.addLine(start, end, tag)
        geometry.mesh.setTransfiniteCurve(tag, 2)
    loops = np.split(np.arange(len(walls)) + 1, np.cumsum(given["counts"])[:-1])
    surface = geometry.addPlaneSurface([geometry.addCurveLoop(loop.tolist()) for loop in loops])
    geometry.synchronize()
    if len(background := given["background"]):
        view = gmsh.view.add("spacing")
        gmsh.view.addListData(view, "ST", len(background), background.ravel())
        field = gmsh.model.mesh.field.add("PostView")
        gmsh.model.mesh.field.setNumber(field, "ViewIndex", 0)
        gmsh.model.mesh.field.setAsBackgroundMesh(field)
    gmsh.option.setNumber("Mesh.MeshSizeMax", float(given["largest"]))
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.Algorithm", 6)  # Frontal-Delaunay: the most regular triangles.
    gmsh.model.mesh.generate(2)
    on_walls = [gmsh.model.mesh.getNodes(0, tag)[0] for tag in range(1, len(walls) + 1)]
    inside, coordinates, _ = gmsh.model.mesh.getNodes(2, surface, returnParametricCoord=False)
    triangles = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3)
    return {
        "inside": coordinates.reshape(-1, 3)[:, :2],
        "triangles": _positions(triangles, np.concatenate([*on_walls, inside])),
    }


def read(gmsh: Any, given: Any) -> dict[str, np.ndarray]:
    """The nodes of mesh.msh; each element type, as "SHAPE DIMENSION ORDER TYPE"; the names of the
    physical curves, with the ends of each one's edges as "curve NUMBER"; and the periodic pairs."""
    gmsh.merge("mesh.msh")
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    found = {"nodes": coordinates.reshape(-1, 3)}
    for kind in gmsh.model.mesh.getElementTypes():
        name, dimension, order, count = gmsh.model.mesh.getElementProperties(kind)[:4]
        nodes = gmsh.model.mesh.getElementsByType(kind)[1].reshape(-1, count)
        found[f"{name.split()[0].lower()} {dimension} {order} {kind}"] = _positions(nodes, tags)
    curves: dict[str, list[np.ndarray]] = {}
    for _, group in sorted(gmsh.model.getPhysicalGroups(1)):
        edges = curves.setdefault(gmsh.model.getPhysicalName(1, group) or str(group), [])
        for entity in gmsh.model.getEntitiesForPhysicalGroup(1, group):
            _, numbers, nodes = gmsh.model.mesh.getElements(1, entity)
            edges += [n.reshape(len(e), -1)[:, :2] for e, n in zip(numbers, nodes, strict=True)]
    for number, edges in enumerate(curves.values()):
        found[f"curve {number}"] = _positions(np.vstack([tags[:0].reshape(0, 2), *edges]), tags)
    tied = (gmsh.model.mesh.getPeriodicNodes(*entity)[1:3] for entity in gmsh.model.getEntities())
    pairs = np.vstack([given["periodic"], *(np.array(each, tags.dtype).T for each in tied)])
    found["periodic"] = _positions(pairs[np.isin(pairs, tags).all(axis=1)], tags)
    return found | {"curves": np.array(list(curves), str)}


def _positions(wanted: np.ndarray, tags: np.ndarray) -> np.ndarray:
    order = np.argsort(tags)
    return order[np.searchsorted(tags[order], wanted)]


def main(task: str) -> None:
    try:
        import gmsh

        gmsh.initialize(readConfigFiles=False)
    except Exception as error:
        Path("missing.txt").write_text(f"{type(error).__name__}: {error}", "utf-8", "replace")
        return
    try:
        gmsh.option.setNumber("General.NumThreads", 1)  # More would make the mesh vary.
        found: dict[str, Any] = {"fill": fill, "read": read}[task](gmsh, np.load("given.npz"))
    except Exception as error:
        Path("error.txt").write_text(str(error), "utf-8", "replace")
    else:
        np.savez("found.npz", **found)


if __name__ == "__main__":
    main(sys.argv[1])
