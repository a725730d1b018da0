"""A QGIS expression as the function of a table's columns that a workflow takes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsExpressionContext, QgsFeature, QgsField, QgsFields

from ...core.errors import PlotScoutError, listing
from .vector_input import is_null


class Expression:
    """The `text` that the user gave as `parameter`. NULL comes back as NaN, and true as 1."""

    def __init__(self, text: str, parameter: str) -> None:
        self.text, self._parameter = text, parameter

    def checked(self) -> Expression:
        if (parsed := QgsExpression(self.text)).hasParserError():
            raise self._error(parsed.parserErrorString().strip())
        return self

    def __call__(self, columns: Mapping[str, Any]) -> list[float]:
        expression, spelling = QgsExpression(self.text), {name.lower(): name for name in columns}
        wanted = expression.referencedColumns()
        if unknown := [
            name for name in wanted if name.lower() not in spelling and name[:2] != "#!"
        ]:
            raise self._error(f"there is no field {unknown[0]!r} among {listing(columns, 40)}")
        fields, context = QgsFields(), QgsExpressionContext()
        for name in columns:
            fields.append(QgsField(name))
        context.setFields(fields)
        expression.prepare(context)
        feature, found = QgsFeature(fields), []
        for row in zip(*(column.tolist() for column in columns.values())):
            feature.setAttributes([None if value != value else value for value in row])
            context.setFeature(feature)
            value = expression.evaluate(context)
            if expression.hasEvalError():
                raise self._error(expression.evalErrorString())
            found.append(np.nan if value is None or is_null(value) else value)
        return found

    def _error(self, fault: str) -> PlotScoutError:
        return PlotScoutError(f"{self._parameter} is {self.text!r}, but {fault}. Correct it.")
