"""The preparation of fieldwork in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Fieldwork(Algorithm):
    section = "field"
    keywords = tr("route, visiting order, crew, QField, Mergin Maps, GPX, form, field sheet")

    def displayName(self) -> str:
        return tr("Prepare the fieldwork")
