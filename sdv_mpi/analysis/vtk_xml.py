"""VTK's XML formats, written without VTK: rectilinear grids, polygons and series of either."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TextIO
from xml.sax.saxutils import quoteattr

import numpy as np

HIDDEN_CELL = 32  # in the array vtkGhostType
TYPES = {"f": "Float", "i": "Int", "u": "UInt"}

Data = Mapping[str, np.ndarray]


def write_grid(file: TextIO, edges: Sequence[Sequence[float]], cells: Data, about: Data) -> None:
    """A .vtr file. `cells` has x running fastest, and `about` describes the whole."""
    edges = [*edges, *[[0.0]] * (3 - len(edges))]
    extent = " ".join(f"0 {len(along) - 1}" for along in edges)
    with _document(file, "RectilinearGrid", WholeExtent=extent):
        _arrays(file, "FieldData", about)
        with _element(file, "Piece", Extent=extent):
            _arrays(file, "CellData", cells, Scalars="density", Vectors="velocity")
            _arrays(file, "Coordinates", dict(zip("xyz", map(np.array, edges), strict=True)))


def write_polygons(
    file: TextIO, points: np.ndarray, corners: Sequence[np.ndarray], cells: Data, about: Data
) -> None:
    """A .vtp file. Each of `corners` numbers the points of some cells, as [cell, corner]."""
    counts = np.concatenate([np.full(*block.shape) for block in corners])
    kind = {1: "Verts", 2: "Lines"}.get(counts[0], "Polys")
    sizes = {"NumberOfPoints": len(points), f"NumberOf{kind}": counts.size}
    connectivity = np.concatenate([block.ravel() for block in corners])
    with _document(file, "PolyData"):
        _arrays(file, "FieldData", about)
        with _element(file, "Piece", **sizes):
            _arrays(file, "CellData", cells, Scalars="pressure")
            _arrays(file, "Points", {"Points": points})
            _arrays(file, kind, {"connectivity": connectivity, "offsets": np.cumsum(counts)})


def write_series(file: TextIO, times: Mapping[str, float]) -> None:
    """A .pvd file, from the time of each file beside it."""
    with _document(file, "Collection"):
        for name, time in times.items():
            file.write(f'<DataSet timestep="{float(time)!r}" part="0" file={quoteattr(name)}/>\n')


@contextmanager
def _document(file: TextIO, kind: str, **attributes: object) -> Iterator[None]:
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    layout = {"version": "1.0", "byte_order": "LittleEndian", "header_type": "UInt64"}
    with _element(file, "VTKFile", type=kind, **layout), _element(file, kind, **attributes):
        yield


@contextmanager
def _element(file: TextIO, tag: str, **attributes: object) -> Iterator[None]:
    listed = "".join(f" {name}={quoteattr(str(value))}" for name, value in attributes.items())
    file.write(f"<{tag}{listed}>\n")
    yield
    file.write(f"</{tag}>\n")


def _arrays(file: TextIO, tag: str, arrays: Data, **attributes: object) -> None:
    with _element(file, tag, **attributes):
        for name, values in arrays.items():
            if values.dtype.kind == "U":
                element, kind = "Array", "String"
                data = b"".join(text.replace("\0", "").encode() + b"\0" for text in values)
            else:
                element, kind = "DataArray", f"{TYPES[values.dtype.kind]}{8 * values.itemsize}"
                data = values.astype(values.dtype.newbyteorder("<")).tobytes()
            components = values.shape[1] if values.ndim > 1 else 1
            shape = {"NumberOfComponents": components, "NumberOfTuples": len(values)}
            with _element(file, element, type=kind, Name=name, format="binary", **shape):
                file.write(base64.b64encode(len(data).to_bytes(8, "little") + data).decode() + "\n")
