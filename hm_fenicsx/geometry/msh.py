"""The triangles in a gmsh .msh file, however it was saved."""

import codecs
import re
from pathlib import Path

import numpy as np

from .. import validation as check
from ..errors import InputError, suggestion
from .gmsh_process import run_gmsh

_HEADER = re.compile(rb"^[ \t]*\$MeshFormat\s+([\d.]+)[ \t]+([01])[ \t]+\d", re.MULTILINE)
_NAMES = re.compile(rb"\$PhysicalNames\s.*?\$EndPhysicalNames", re.DOTALL)
# An edge of any order in format 2.2, up to its physical and then its elementary tag.
_TAGGED_EDGE = re.compile(rb"^(\d+ (?:1|8|2[678]|6[2-6])\s+[2-9]\s+)([1-9]\d*)\s+\d+")


def read_triangles(
    path: Path,
) -> tuple[np.ndarray, list[np.ndarray], dict[str, np.ndarray], np.ndarray]:
    """The nodes' (x, y, z), for each order of triangle their numbers [triangle, edge, node], for
    each physical curve the ends of its edges, and the periodic pairs (slave, master).

    A triangle's edges run 0→1, 1→2 and 2→0, with both ends.
    """
    # gmsh runs a file as a script unless it starts like a mesh, and also runs FILE.opt beside it.
    # So it gets only a copy that starts with the header.
    sections, pairs = _mesh_sections(path)
    found = run_gmsh("read", f"{path} is damaged.", sections, periodic=pairs)
    nodes, names, periodic = found.pop("nodes"), found.pop("curves").tolist(), found.pop("periodic")
    curves = {name: found.pop(f"curve {number}") for number, name in enumerate(names)}
    if any(name.split()[1] == "3" for name in found):
        raise InputError(f"{path} is a volume mesh. Mesh a plane cross-section, with gmsh -2.")
    blocks = []
    for name, table in found.items():
        shape, dimension, order, _ = name.split()
        if shape == "triangle":
            blocks.append(table[:, _edges(int(order))])
        elif dimension == "2":
            raise InputError(
                f"{path} has quadrilaterals, and only triangles can be used. "
                "Mesh it without Recombine."
            )
    if not blocks:
        raise InputError(
            f"{path} has no triangles. If there are physical groups, gmsh saves only their "
            "elements: add a Physical Surface or set Mesh.SaveAll = 1, and mesh with gmsh -2."
        )
    return nodes, blocks, curves, periodic


def _edges(order: int) -> list[list[int]]:
    """gmsh lists the vertices, and then the nodes inside each edge in turn."""
    inside = 3 + np.arange(3 * (order - 1)).reshape(3, order - 1)
    return [[edge, *inside[edge], (edge + 1) % 3] for edge in range(3)]


def check_exists(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a mesh file.")
    if not path.is_file():
        hint = suggestion(path.name, [file.name for file in path.parent.glob("*.msh")])
        raise InputError(f"The mesh file {path} does not exist.{hint}")


def _mesh_sections(path: Path) -> tuple[bytes, np.ndarray]:
    """The file from its header to the end of its elements, with text in the form gmsh writes, and
    the tags of its periodic pairs. gmsh is left to read those only where they are binary."""
    data = path.read_bytes()
    if encoding := check.wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    header = _HEADER.search(data)
    if header is None or header[2] == b"0":
        lines = (line.strip() for line in data.replace(codecs.BOM_UTF8, b"").splitlines())
        data = b"\n".join(filter(None, lines))
        header = _HEADER.search(data)
    if header is None:
        is_script = path.suffix.lower() == ".geo"
        raise InputError(
            f"{path} is not a gmsh mesh of format 2.2 or 4.1: it has no $MeshFormat section. "
            + ("Mesh this script first, with gmsh -2." if is_script else "Export it as .msh.")
        )
    end = data.rfind(b"$EndElements")
    if end < 0:
        raise InputError(
            f"{path} is cut off, or was saved before meshing: it has no $EndElements. "
            "Save or copy it again."
        )
    section = re.search(rb"\$Periodic\n.*?\$EndPeriodic", data[end:], re.DOTALL)
    periodic = section[0] + b"\n" if section else b""
    data = _NAMES.sub(_in_utf_8, data[header.start() : end].lstrip())
    if header[1].startswith(b"2") and header[2] == b"0":
        data = _renumbered(path, data)
    if header[1].startswith(b"4") and header[2] == b"1":
        return data + b"$EndElements\n" + periodic, np.empty((0, 2), np.uint64)
    pairs = re.findall(rb"^(\d{1,19})[ \t]+(\d{1,19})$", periodic, re.MULTILINE)
    return data + b"$EndElements\n", np.array(pairs).astype(np.uint64).reshape(-1, 2)


def _in_utf_8(names: re.Match[bytes]) -> bytes:
    """gmsh copies names from a script byte for byte, so they may be in Windows' code page."""
    try:
        return names[0].decode().encode()
    except UnicodeError:
        return names[0].decode("cp1252", errors="replace").encode()


def _renumbered(path: Path, data: bytes) -> bytes:
    """Users' own scripts write format 2.2, and gmsh misreads their slips in silence: it drops
    elements whose number is taken or that lie past the count, and confuses node 0 with another.
    It also gives all elements with one elementary tag the same physical groups."""
    before, mark, elements = data.rpartition(b"$Elements\n")
    count, *lines = elements.splitlines() or [b""]
    if not count.isdigit() or int(count) != len(lines):
        raise InputError(
            f"{path} is damaged: $Elements must start with their number, which is {len(lines)}."
        )
    nodes = before.partition(b"$Nodes\n")[2].partition(b"$EndNodes")[0]
    if re.search(rb"^0[ \t]", nodes, re.MULTILINE):
        raise InputError(f"{path} has a node numbered 0. In a .msh file they start from 1.")
    lines = [b"%d %s\n" % (n, line.split(None, 1)[-1]) for n, line in enumerate(lines, 1)]
    lines = [_TAGGED_EDGE.sub(rb"\1\2 \2", line) for line in lines]
    return b"".join([before, mark, count, b"\n", *lines])
