"""The names of fields, where array code makes them too."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple


class Quantity(NamedTuple):
    """A plot's value: the `prefix` of its parts by species and class, and its `old` self."""

    prefix: str
    old: str


QUANTITIES = {
    "stems": Quantity("n_", "old_stems"),
    "basal_area": Quantity("ba_", "old_basal"),
    "volume": Quantity("v_", "old_volume"),
    "biomass": Quantity("bm_", "old_mass"),
}


def unique_names(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """Number the names that repeat an earlier or a reserved one, in any letter case."""
    names = list(names)
    taken = {name.lower() for name in reserved}
    wanted = {name.lower() for name in names}
    unique = []
    for name in names:
        free, number = name, 1
        while free.lower() in taken or (number > 1 and free.lower() in wanted):
            number += 1
            free = f"{name}_{number}"
        taken.add(free.lower())
        unique.append(free)
    return unique
