"""The parameters that several algorithms have, so that each is worded once."""

from __future__ import annotations

from collections.abc import Sequence

from . import parameters as p
from .parameters import Parameter
from .resources import tr


def rasters(*, optional: bool = True) -> Parameter:
    return p.rasters(
        "RASTERS",
        tr("Predictor rasters"),
        optional=optional,
        hint=tr(
            "Lidar metrics, imagery or terrain. All bands are used, on the first raster's grid."
        ),
    )


def area(*, advanced: bool = False) -> Parameter:
    return p.layer(
        "AREA",
        tr("Study area"),
        [p.POLYGONS],
        all_fields=False,
        advanced=advanced,
        hint=tr("The polygons that the inventory is about. Without them, all pixels with data."),
    )


def plots(label: str | None = None, *, optional: bool = True) -> Parameter:
    return p.layer(
        "PLOTS",
        label or tr("Existing plots"),
        [p.POINTS, p.POLYGONS],
        optional=optional,
        hint=tr("Points, or polygons that are taken at their centres."),
    )


def field(*, optional: bool = False, advanced: bool = False, hint: str = "") -> Parameter:
    return p.field(
        "FIELD",
        tr("Measured variable"),
        "PLOTS",
        optional=optional,
        advanced=advanced,
        hint=hint or tr("The field of the plots to work on, such as volume in m³/ha."),
    )


def mask() -> Parameter:
    return p.raster(
        "MASK",
        tr("Forest mask"),
        advanced=True,
        hint=tr("Pixels that are 0 or nodata here are not part of the study area."),
    )


def class_rasters() -> Parameter:
    return p.rasters(
        "CLASS_RASTERS",
        tr("Predictor rasters that hold classes"),
        advanced=True,
        hint=tr("Land cover, site type and the like, whose values are codes and not amounts."),
    )


def candidates() -> Parameter:
    return p.layer(
        "CANDIDATES",
        tr("Candidate points, in place of pixels"),
        [p.POINTS, p.POLYGONS],
        advanced=True,
        hint=tr("Stands, grid points or any list of places that makes up the study area."),
    )


def predictor_fields(parent: str) -> list[Parameter]:
    return [
        p.field(
            "PREDICTOR_FIELDS",
            tr("Predictor fields"),
            parent,
            multiple=True,
            advanced=True,
            hint=tr("Numeric attributes to use as predictors, in place of rasters or beside them."),
        ),
        p.field(
            "CLASS_FIELDS",
            tr("Predictor fields that hold classes"),
            parent,
            multiple=True,
            advanced=True,
            hint=tr("Attributes such as species or site type, as text or codes."),
        ),
    ]


def study() -> list[Parameter]:
    """The advanced parameters of `StudyOptions`."""
    return [mask(), class_rasters(), candidates(), *predictor_fields("CANDIDATES")]


def seed(*, advanced: bool = True) -> Parameter:
    return p.integer(
        "SEED",
        tr("Random seed"),
        None,
        advanced=advanced,
        hint=tr("The same seed repeats a run. If unset, one is drawn and shown in the log."),
    )


def scheduler() -> Parameter:
    return p.text(
        "SCHEDULER",
        tr("Dask scheduler address"),
        advanced=True,
        hint=tr("Spreads the work over an existing cluster whose workers can read the same files."),
    )


def report() -> Parameter:
    return p.file_output("REPORT", tr("Report"), tr("HTML files (*.html)"), made=True)


def package() -> Parameter:
    return p.file_output(
        "PACKAGE",
        tr("GeoPackage with all results"),
        tr("GeoPackage files (*.gpkg)"),
        hint=tr(
            "Gets every layer and surface with its style, and a record of the run. "
            "Other layers in the file are kept."
        ),
    )


def design(
    own: Sequence[Parameter], *, needs_plots: bool = False, outputs: Sequence[Parameter] = ()
) -> list[Parameter]:
    """All the parameters of a design, with its `own` after the plots and its further `outputs`."""
    return [
        rasters(),
        area(),
        plots(optional=not needs_plots),
        *(each for each in own if each.name() == "FIELD" and not p.is_advanced(each)),
        p.integer(
            "COUNT",
            tr("Number of new sites"),
            50,
            1,
            hint=tr("With clusters, the number of clusters."),
        ),
        _metres(
            "MIN_DISTANCE",
            tr("Least distance between plots (m)"),
            0,
            tr("Between new sites, and from them to the existing plots."),
            advanced=False,
        ),
        *(each for each in own if each.name() != "FIELD" and not p.is_advanced(each)),
        p.integer(
            "RESERVES",
            tr("Number of reserve sites"),
            0,
            advanced=True,
            hint=tr("Ranked replacements for sites that the crew cannot reach."),
        ),
        *_access(),
        *filter(p.is_advanced, own),
        *_clusters(),
        *study(),
        seed(),
        scheduler(),
        p.layer_output("OUTPUT", tr("Sites"), p.POINTS, main=True),
        *outputs,
        report(),
        package(),
        p.file_output("GPX", tr("Sites for a GPS receiver (GPX)"), tr("GPX files (*.gpx)")),
        p.file_output("KML", tr("Sites for Google Earth (KML)"), tr("KML files (*.kml)")),
    ]


def design_figures() -> dict[str, str]:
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
            ["proportional", "equal", "neyman"],
            advanced=True,
            hint=tr(
                "proportional: by area. equal: as many in each. neyman: by area times variability."
            ),
        ),
        field(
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
            ["none", "l", "square", "line"],
            advanced=True,
            hint=tr(
                "Makes each site a cluster of plots in an L (l), around a square or along a line."
            ),
        ),
        p.integer(
            "CLUSTER_PLOTS",
            tr("Plots in a cluster"),
            9,
            2,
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


def model(
    label: str, options: Sequence[str], hint: str = "", *, advanced: bool = True
) -> Parameter:
    kinds = tr(
        "gp: a Gaussian process (kriging), which also uses position. ridge: a linear regression. "
        "mlp: a small neural network."
    )
    return p.choice("MODEL", label, options, advanced=advanced, hint=f"{hint} {kinds}".strip())


def kernel() -> Parameter:
    return p.choice(
        "KERNEL",
        tr("Shape of the spatial correlation"),
        ["exponential", "matern32", "matern52", "gaussian"],
        advanced=True,
        hint=tr("From the roughest, which suits most forests, to the smoothest."),
    )


def noise() -> Parameter:
    return p.choice(
        "NOISE",
        tr("How the scatter of plots varies"),
        ["constant", "linear", "rbf", "kernel"],
        hint=tr(
            "The noise of the Gaussian process. constant: the same everywhere. linear: it follows "
            "a trend, as when plots scatter more where values are high. "
            "rbf, kernel: it varies freely."
        ),
    )


def _metres(
    name: str, label: str, default: float | None, hint: str, *, advanced: bool = True
) -> Parameter:
    return p.number(name, label, default, decimals=1, hint=hint, advanced=advanced)
