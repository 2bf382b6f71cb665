"""Run folders that hold given functions, made by the package's writer with no solver."""

import json

import numpy as np
from scipy.spatial import Delaunay

from hm_fenicsx import Domain, Result
from hm_fenicsx.folder import frames
from hm_fenicsx.folder.layout import Layout
from hm_fenicsx.geometry.triangulation import Triangulation, lattice, signed_areas


def write(
    folder, domain, degree=1, equation="hm", times=(0,), p=lambda x, y: x, label=None, **fields
):
    """`domain` is a Domain or a Triangulation. Each field is a function of (x, y, t)."""
    x, y = np.meshgrid(*domain.axes(degree)) if isinstance(domain, Domain) else domain.points.T
    fields = {"u": fields["u"], "w": fields["u"]} | fields
    first, *later = ({name: f(x, y, t) + 0 * x for name, f in fields.items()} for t in times)
    folder.mkdir(exist_ok=True)
    path = folder / "fields.nc"
    frames.create(path, Layout(domain, degree, equation, label and label(x, y)), p(x, y), first)
    writer = frames.FrameWriter(path, 1, path.stat().st_size)
    for time, frame in zip(times[1:], later, strict=True):
        writer.append(time, frame)
    writer.close()
    summary = {"format_version": 3, "status": "finished", "time": times[-1]}
    (folder / "summary.json").write_text(json.dumps(summary | {"settings": {"t_end": times[-1]}}))
    return Result(folder)


def ring(degree, rings=4, scale=1.0, centre=0.0):
    """Three quarters of the annulus of radii 1 and 2, in curved cells of varying size."""
    r, angle = np.meshgrid(np.linspace(0, 1, rings + 1), np.linspace(0, 1, 6 * rings + 1))
    vertices = np.column_stack([r.ravel(), angle.ravel()])
    corners = vertices[Delaunay(vertices * [1, 6]).simplices]
    corners = np.where(signed_areas(corners)[:, None, None] > 0, corners, corners[:, ::-1])
    nodes = corners[:, :1] + lattice(degree) / degree @ (corners[:, 1:] - corners[:, :1])
    unit = 6 * rings * degree
    flat, cells = np.unique(np.rint(nodes * unit).reshape(-1, 2), axis=0, return_inverse=True)
    radius, angle = 2 ** (flat[:, 0] / unit), 1.5 * np.pi * flat[:, 1] / unit
    points = centre + scale * radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return Triangulation.walled(degree, points, cells.reshape(len(corners), -1))
