"""The parameters and figures that the designs share."""

from __future__ import annotations

from collections.abc import Sequence

from ... import options
from . import common
from . import kinds as p
from .kinds import Parameter, tr


def parameters(
    own: Sequence[Parameter], *, needs_plots: bool = False, outputs: Sequence[Parameter] = ()
) -> list[Parameter]:
    """All the parameters of a design, with its `own` after the plots and its further `outputs`."""
    return [
        common.rasters(),
        common.area(),
        common.plots(optional=not needs_plots),
        *(each for each in own if each.name == "FIELD" and not each.advanced),
        p.integer(
            "COUNT",
            tr("Number of new sites"),
            50,
            least=1,
            hint=tr("With clusters, the number of clusters."),
        ),
        _metres(
            "MIN_DISTANCE",
            tr("Least distance between plots (m)"),
            0,
            tr("Between new sites, and from them to the existing plots."),
            advanced=False,
        ),
        *(each for each in own if each.name != "FIELD" and not each.advanced),
        p.integer(
            "RESERVES",
            tr("Number of reserve sites"),
            0,
            advanced=True,
            hint=tr("Ranked replacements for sites that the crew cannot reach."),
        ),
        *_access(),
        *(each for each in own if each.advanced),
        *_clusters(),
        *common.study(),
        common.seed(),
        common.scheduler(),
        p.layer_output("OUTPUT", tr("Sites"), p.POINTS, main=True),
        *outputs,
        common.report(),
        common.package(),
        p.file_output("GPX", tr("Sites for a GPS receiver (GPX)"), tr("GPX files (*.gpx)")),
        p.file_output("KML", tr("Sites for Google Earth (KML)"), tr("KML files (*.kml)")),
    ]


def figures() -> dict[str, str]:
    return {
        "SITE_COUNT": tr("Number of primary sites"),
        "CANDIDATE_COUNT": tr("Number of places that could take a site"),
    }


def strata() -> list[Parameter]:
    """The parameters that `SampleOptions` adds."""
    return [
        p.raster(
            "STRATA",
            tr("Strata"),
            advanced=True,
            hint=tr("A raster of classes, each sampled on its own."),
        ),
        p.choice(
            "ALLOCATION",
            tr("Sharing of sites among strata"),
            options.ALLOCATIONS,
            advanced=True,
            hint=tr(
                "proportional: by area. equal: as many in each. neyman: by area times variability."
            ),
        ),
        common.field(
            optional=True,
            advanced=True,
            hint=tr(
                "For Neyman allocation. Without it, variability is that of the first predictor."
            ),
        ),
    ]


def _access() -> list[Parameter]:
    return [
        p.layer(
            "ROADS",
            tr("Roads"),
            [p.LINES],
            all_fields=False,
            advanced=True,
            hint=tr("Roads and trails from which the crew walks. Set a distance below."),
        ),
        _metres(
            "MIN_ROAD_DISTANCE",
            tr("Least distance from a road (m)"),
            0,
            tr("Keeps sites out of roadside effects."),
        ),
        _metres(
            "MAX_ROAD_DISTANCE",
            tr("Greatest distance from a road (m)"),
            None,
            tr("How far the crew will walk, in a straight line."),
        ),
        p.layer(
            "EXCLUDE",
            tr("Places closed to the crew"),
            [p.POLYGONS],
            all_fields=False,
            advanced=True,
            hint=tr("No site goes here, but these places still count as part of the study area."),
        ),
    ]


def _clusters() -> list[Parameter]:
    return [
        p.choice(
            "CLUSTER",
            tr("Cluster shape"),
            options.CLUSTER_SHAPES,
            advanced=True,
            hint=tr(
                "Makes each site a cluster of plots in an L (l), around a square or along a line."
            ),
        ),
        p.integer(
            "CLUSTER_PLOTS",
            tr("Plots in a cluster"),
            9,
            least=2,
            advanced=True,
            hint=tr("A square takes a multiple of 4 around its edge, or 9 or 25 to fill it."),
        ),
        _metres(
            "CLUSTER_SPACING",
            tr("Distance between plots in a cluster (m)"),
            200,
            tr("At least the pixel size."),
        ),
    ]


def _metres(
    name: str, label: str, default: float | None, hint: str, *, advanced: bool = True
) -> Parameter:
    return p.number(name, label, default, decimals=1, hint=hint, advanced=advanced)
