"""The rows of a delimited text layer that QGIS drops because it cannot read their coordinates."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsFeatureRequest, QgsVectorLayer, QgsVectorLayerFeatureSource
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...core.errors import PlotScoutError, listing
from ...core.geo.text_numbers import is_missing
from ...core.progress import Progress

_BLOCK = 1 << 20


class DroppedRows:
    """Make it in the main thread, where it opens the file as a table. Then ask for `notes`."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._name = layer.name()
        self._sources = None
        if layer.providerType() != "delimitedtext" or not layer.isSpatial():
            return
        url = QUrl.fromEncoded(layer.source().encode())
        query = QUrlQuery(url)
        if _has_every_line(layer, url, query):
            return
        keys = "xField", "yField", "wktField"
        names = [
            query.queryItemValue(key, QUrl.ComponentFormattingOption.FullyDecoded) for key in keys
        ]
        for key in *keys, "zField", "mField", "geomType", "spatialIndex", "watchFile":
            query.removeAllQueryItems(key)
        query.addQueryItem("geomType", "none")
        url.setQuery(query)
        table = QgsVectorLayer(bytes(url.toEncoded()).decode(), "rows", "delimitedtext")
        self._fields = [
            i for name in names if name and (i := table.fields().lookupField(name)) >= 0
        ]
        if table.isValid() and self._fields:
            self._sources = QgsVectorLayerFeatureSource(layer), QgsVectorLayerFeatureSource(table)

    def notes(self, progress: Progress) -> tuple[str, ...]:
        """Refuse coordinates that QGIS could not read, and list the rows that lack one."""
        if self._sources is None:
            return ()
        layer, table = self._sources
        loaded = {each.id() for each in layer.getFeatures(QgsFeatureRequest().setNoAttributes())}
        empty, unread = [], []
        for row in table.getFeatures():  # an id is the number of a line
            progress.check()
            if row.id() not in loaded:
                texts = [str(row[i]).removesuffix(".0") for i in self._fields]
                if any(map(is_missing, texts)):
                    empty.append(row.id())
                else:
                    unread.append(f"{' / '.join(texts)[:60]!r} (row {row.id()})")
        if unread:
            raise PlotScoutError(
                f"QGIS did not load {len(unread):,} rows of {self._name!r}, as it cannot read "
                f"their coordinates: {listing(unread, 5)}. Write them as plain numbers with no "
                "thousands marks, and delete any row of totals or notes. For decimal commas, load "
                "the file with that option ticked."
            )
        if not empty:
            return ()
        return (
            f"{len(empty):,} rows of {self._name!r} lack a coordinate and are left out: "
            f"{listing(empty, 20)}.",
        )


def _has_every_line(layer: QgsVectorLayer, url: QUrl, query: QUrlQuery) -> bool:
    """Count the lines, which is much quicker than QGIS' scan of the file."""
    lines, last = 0, b""
    try:
        with Path(url.toLocalFile()).open("rb") as file:
            while block := file.read(_BLOCK):
                lines, last = lines + block.count(b"\n"), block
    except OSError:
        return False
    above = int(query.queryItemValue("skipLines") or 0) + (
        query.queryItemValue("useHeader").lower() != "no"
    )
    return bool(lines + (not last.endswith(b"\n")) - above == layer.featureCount() > 0)
