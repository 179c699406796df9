"""Classes of cells that a symmetry maps onto each other."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

_Item = TypeVar("_Item", bound=Hashable)


def orbits(
    items: Iterable[_Item], images: Callable[[_Item], Iterable[_Item]]
) -> tuple[tuple[_Item, ...], ...]:
    """Partition `items`, keeping their order. `images` gives an item's images under a whole group.

    Raises ValueError if an image is not an item: then the group is no symmetry of the set.
    """
    remaining = list(items)
    classes = []
    while remaining:
        orbit = {remaining[0], *images(remaining[0])}
        if not orbit <= set(remaining):
            raise ValueError(f"the symmetry maps {remaining[0]} out of its class")
        classes.append(tuple(item for item in remaining if item in orbit))
        remaining = [item for item in remaining if item not in orbit]
    return tuple(classes)
