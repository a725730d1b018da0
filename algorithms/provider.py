"""The provider that lists PlotScout's algorithms in the toolbox."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .aggregate import Aggregate
from .assess import Assess
from .bmvi import Bmvi
from .compare import Compare
from .demoforest import DemoForest
from .estimate import Estimate
from .fillstrata import FillStrata
from .fisher import Fisher
from .fitcells import FitCells
from .fitplots import FitPlots
from .imagefeatures import ImageFeatures
from .lidarfeatures import LidarFeatures
from .lpm import Lpm
from .models import example_models
from .quadrature import Quadrature
from .resources import RESOURCES
from .selectpredictors import SelectPredictors
from .srs import Srs

ALGORITHMS = (
    Aggregate,
    Assess,
    Bmvi,
    Compare,
    DemoForest,
    Estimate,
    FillStrata,
    Fisher,
    FitCells,
    FitPlots,
    ImageFeatures,
    LidarFeatures,
    Lpm,
    Quadrature,
    SelectPredictors,
    Srs,
)
ICON = str(RESOURCES / "icons" / "plotscout.svg")


class Provider(QgsProcessingProvider):
    """PlotScout in the Processing toolbox."""

    def id(self) -> str:
        return "plotscout"

    def name(self) -> str:
        return "PlotScout"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        # A model finds its steps only once the provider is registered. The plugin then reloads it.
        if QgsApplication.processingRegistry().providerById(self.id()):
            for algorithm in ALGORITHMS:
                self.addAlgorithm(algorithm())
            for model in example_models():
                self.addAlgorithm(model)
