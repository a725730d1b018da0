"""What happens to a run's layers once QGIS has loaded them: their style and their place."""

from __future__ import annotations

import qgis.utils
from qgis.core import (
    QgsContrastEnhancement,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsMultiBandColorRenderer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsSimpleFillSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtXml import QDomDocument

from .resources import tr

# Natural colour if the bands allow it, else colour infrared.
_COMPOSITES = ("red", "green", "blue"), ("nir", "red", "green")
_POINTS, _LINES, _OUTLINES, _SURFACES = range(4)


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles and places a layer. A style that fails leaves the default one.

    Of two layers that hide as much, the one whose styler was made first goes on top.
    """

    _kept: list[Styler] = []  # noqa: RUF012 - or Python collects them before QGIS calls

    def __init__(self, qml: str | None) -> None:
        super().__init__()
        self._qml, self._layer_id = qml, ""
        self._kept.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if layer.providerType() != "memory":
            # If the project had this file already, its layer still shows the earlier result.
            layer.reload()
            layer.setDataSource(layer.source(), layer.name(), layer.providerType())
        if self._qml:
            document = QDomDocument()
            document.setContent(self._qml)
            styled, problem = layer.importNamedStyle(document)
            if not styled and feedback:
                feedback.pushWarning(
                    tr("{0} keeps the default style: {1}").format(layer.name(), problem)
                )
        elif isinstance(layer, QgsRasterLayer):
            _show_in_colour(layer)
        layer.triggerRepaint()
        self._layer_id = layer.id()
        if project := context.project():
            # QGIS loads the layers of a run, or of a whole model, in no fixed order.
            own = [each.postProcessor() for each in context.layersToLoadOnCompletion().values()]
            ids = [each._layer_id for each in self._kept if each in own]
            nodes = map(project.layerTreeRoot().findLayer, ids)
            _place([node for node in nodes if node is not None])


def _show_in_colour(layer: QgsRasterLayer) -> None:
    """Choose an image's bands by name. QGIS would take the first three."""
    names = [layer.bandName(i + 1).rpartition(": ")[2] for i in range(layer.bandCount())]
    composite = next((each for each in _COMPOSITES if set(each) <= set(names)), None)
    if composite:
        bands = [names.index(name) + 1 for name in composite]
        layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), *bands))
        layer.setContrastEnhancement(
            QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum,
            QgsRasterMinMaxOrigin.Limits.CumulativeCut,
        )
        layer.brightnessFilter().setGamma(1.6)  # forest is the darkest part of a scene


def _place(nodes: list[QgsLayerTreeLayer]) -> None:
    """Put each layer as high in its group as it can be without hiding points, lines or outlines."""
    for node in reversed(nodes):
        group = node.parent()
        siblings = enumerate(group.children())
        below = (i for i, each in siblings if each not in nodes and _cover(each) >= _cover(node))
        group.insertChildNode(next(below, -1), node.clone())
    top = min(nodes, key=_cover).layer() if nodes else None
    for node in nodes:
        node.parent().removeChildNode(node)
    if top is not None and qgis.utils.iface:
        qgis.utils.iface.setActiveLayer(top)  # which the next dialog offers as its input


def _cover(node: QgsLayerTreeNode) -> int:
    """Rank a layer by how much it hides of those below. A table hides nothing, a group all."""
    layer = node.layer() if isinstance(node, QgsLayerTreeLayer) else None
    if not isinstance(layer, QgsVectorLayer):
        return _SURFACES
    if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
        return _OUTLINES if _is_hollow(layer) else _SURFACES
    return _LINES if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry else _POINTS


def _is_hollow(layer: QgsVectorLayer) -> bool:
    renderer = layer.renderer()
    return isinstance(renderer, QgsSingleSymbolRenderer) and all(
        isinstance(part, QgsSimpleFillSymbolLayer) and part.brushStyle() == Qt.BrushStyle.NoBrush
        for part in renderer.symbol().symbolLayers()
    )
