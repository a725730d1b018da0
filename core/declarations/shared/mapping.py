"""The parameters and figures that the two fitting algorithms share."""

from __future__ import annotations

from ... import options
from . import kinds as p
from .kinds import Parameter, tr


def transform() -> Parameter:
    return p.choice(
        "TRANSFORM",
        tr("Scale of the model"),
        options.TRANSFORMS,
        advanced=True,
        is_added=True,
        hint=tr(
            "Automatic takes the square root if that predicts better, allows for many zeros, and "
            "keeps shares within 0 and 1. None has normal errors. Results are in the field's units."
        ),
    )


def targets() -> list[Parameter]:
    """The inputs of `SurfaceOptions`."""
    return [
        p.layer(
            "POINTS",
            tr("Points to predict at"),
            [p.POINTS, p.POLYGONS],
            hint=tr(
                "Each gets a prediction with a 95% interval. A polygon is taken at its centre."
            ),
        ),
        p.extent(
            "EXTENT",
            tr("Extent of the map"),
            advanced=True,
            hint=tr(
                "If unset, that of the study area, else of the first raster, else of the data."
            ),
        ),
        p.number(
            "PIXEL_SIZE",
            tr("Pixel size (map units)"),
            None,
            advanced=True,
            hint=tr("If unset, that of the first raster, else a round size that suits the extent."),
        ),
        p.flag(
            "CLIP",
            tr("Clip negative predictions to zero"),
            True,
            advanced=True,
            hint=tr("Applies only if none of the measured values is negative."),
        ),
    ]


def outputs() -> list[Parameter]:
    return [
        p.raster_output("MEAN", tr("Predicted mean"), made=True),
        p.raster_output("SD", tr("Uncertainty (standard deviation)"), made=True),
        p.layer_output("PREDICTIONS", tr("Predictions at points"), p.ANY_GEOMETRY, made=True),
    ]


def figures() -> dict[str, str]:
    return {
        "RMSE": tr("Cross-validated error (RMSE)"),
        "R2": tr("Cross-validated R²"),
        "COVERAGE": tr("Share of held-out values in their 95% intervals"),
        "LOG_SCORE": tr("Cross-validated log score"),
        "BLOCK_RMSE": tr("Error in held-out spatial blocks (RMSE)"),
        "BLOCK_R2": tr("R² in held-out spatial blocks"),
        "BLOCK_COVERAGE": tr("Share in their 95% intervals in held-out spatial blocks"),
        "LENGTH_SCALE": tr("Length scale of the spatial correlation (m)"),
    }
