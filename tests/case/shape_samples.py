"""Small cases with shaped bodies, and geometry files for them."""

import struct

import numpy as np

from sdv_mpi.case.loader import parse_case
from sdv_mpi.case.shapes import primitives

ROOM = """
gas = {R = 1.0, kn = 1.0}
mesh = {x = [-2.0, 2.0], y = [-2.0, 2.0], cells = 8}
initial = [{rho = 1.0, T = 1.0}]
boundary = {default = {type = "reservoir", rho = 1.0, T = 1.0}}
time = {steady = true}
"""


def case_with(dimensions, changes=None, **keys):
    overrides = {"solid": [{"name": "body", "T": 1.0} | keys]} | (changes or {})
    return parse_case(ROOM, overrides | ({"mesh.z": [-2, 2]} if dimensions == 3 else {}))


def shape_of(dimensions, **keys):
    return case_with(dimensions, **keys).solids[0].shape


def measures(shape):
    """The enclosed volume and the surface's area."""
    corners = shape.vertices[shape.facets]
    normals = primitives.normals(corners)
    volume = np.sum(normals * corners[:, 0]) / corners.shape[1]
    return volume, np.linalg.norm(normals, axis=1).sum()


def cube(low=(0, 0, 0), side=1.0):
    vertices, facets = primitives.box([(start, start + side) for start in low])
    return vertices[facets].astype(float)


def binary_stl(corners, header=b""):
    records = (struct.pack("<12fH", 0, 0, 0, *triangle.ravel(), 0) for triangle in corners)
    return header.ljust(80) + struct.pack("<I", len(corners)) + b"".join(records)


def text_stl(corners):
    facets = "".join(
        f"facet normal 0 0 0\n outer loop\n{rows('  vertex ', triangle)} endloop\nendfacet\n"
        for triangle in corners
    )
    return f"solid part\n{facets}endsolid part\n"


def obj(corners):
    return "".join(rows("v ", triangle) + "f -3/1 -2/1 -1/1\n" for triangle in corners)


def ply(corners):
    count = len(corners)
    header = f"ply\nformat ascii 1.0\nelement vertex {3 * count}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += f"element face {count}\nproperty list uchar int vertex_indices\nend_header\n"
    faces = np.arange(3 * count).reshape(-1, 3)
    return header + rows("", corners.reshape(-1, 3)) + rows("3 ", faces)


def sparta(corners):
    count, axes, _ = corners.shape
    kind = "Lines" if axes == 2 else "Triangles"
    points, facets = corners.reshape(-1, axes), np.arange(count * axes).reshape(-1, axes) + 1
    points, facets = (np.c_[np.arange(len(table)) + 1, table] for table in (points, facets))
    header = f"a surface\n\n{len(points)} points\n{count} {kind.lower()}\n"
    return f"{header}\nPoints\n\n{rows('', points)}\n{kind}\n\n{rows('', facets)}"


def rows(prefix, table):
    return "".join(prefix + " ".join(f"{value:.9g}" for value in row) + "\n" for row in table)


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder / name)
