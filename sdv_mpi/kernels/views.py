"""Names for the entries of a small array, such as `state.density` and `state.velocity[a]`.

A view is a pointer whose type knows each name's offset, so a name costs nothing at run time.
`entries` is the whole array.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import register_model

from .pointers import ADDRESS, PointerModel, PointerType, accessed, spanning
from .simd import intrinsic

View = Any
# How many entries a name stands for, given the dimensions; None for a single value.
Extent = Callable[[int], int | None]


def scalar(dimensions: int) -> None:
    return None


def vector(dimensions: int) -> int:
    return dimensions


def symmetric_tensor(dimensions: int) -> int:
    return dimensions * (dimensions + 1) // 2


class ViewType(PointerType):
    def __init__(self, element: Any, places: dict[str, tuple[int, int | None]]) -> None:
        self.places = places
        super().__init__(element, f"View({element}, {places})")


register_model(ViewType)(PointerModel)


def viewer(**extents: Extent) -> Any:
    """Make `view(nodes, pointer)`, which gives the entries at a pointer these names, in order."""

    @intrinsic
    def view(_: Any, nodes: Any, pointer: Any) -> Any:
        dimensions = nodes[nodes.fields.index("dimensions")].literal_value
        places, size = {}, 0
        for name, extent in extents.items():
            places[name] = (size, extent(dimensions))
            size += extent(dimensions) or 1
        named = ViewType(pointer.element, places | {"entries": (0, size)})
        return named(nodes, pointer), lambda context, builder, signature, values: values[1]

    return view


@infer_getattr
class _Names(AttributeTemplate):
    key = ViewType

    def generic_resolve(self, view: ViewType, name: str) -> Any:  # type: ignore[override]
        if name not in view.places:
            return None
        return view.element if view.places[name][1] is None else PointerType(view.element)


@lower_getattr_generic(ViewType)
def _read(context: Any, builder: Any, view: ViewType, pointer: Any, name: str) -> Any:
    offset, count = view.places[name]
    address = accessed(context, builder, pointer, ADDRESS(offset), count or 1)
    return builder.load(address) if count is None else spanning(builder, address, count)


@lower_setattr_generic(ViewType)
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    view, given = signature.args
    address = accessed(context, builder, values[0], ADDRESS(view.places[name][0]))
    builder.store(context.cast(builder, values[1], given, view.element), address)
