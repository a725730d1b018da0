"""Untidy campaigns on known forests, through the Python API: the bias and the coverage of each."""

from __future__ import annotations

import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import geopandas
import harness
import numpy as np
import pandas
import rasterio
import rasterio.features
from scipy.ndimage import gaussian_filter, uniform_filter
from shapely.geometry import shape
from shapely.ops import unary_union

import plotscout

REPEATS = 400


class Forest:
    """A `truth` (height, width) with its predictors, in files for designs to read."""

    def __init__(
        self, folder: Path, predictors: np.ndarray, truth: np.ndarray, place: dict
    ) -> None:
        folder.mkdir()
        self.truth, self.place = truth, place
        self.rasters = self._write(folder / "predictors.tif", predictors)
        guess = np.nan_to_num(uniform_filter(np.nan_to_num(truth), 7))
        self._rank = np.where(np.isnan(truth), np.nan, guess)
        self.size = self._write(folder / "size.tif", self._rank + np.nanmean(truth) / 2)
        self.strata = self._write(folder / "strata.tif", self._top(0.3) + 0 * truth)
        self.rich, self.poor = self.polygons(self._top(0.3)), self.polygons(~self._top(0.3))
        self.richest = self.polygons(self._top(0.09))

    def _top(self, share: float) -> np.ndarray:
        return self._rank > np.nanquantile(self._rank, 1 - share)

    def _write(self, path: Path, values: np.ndarray) -> Path:
        values = values.reshape(-1, *self.truth.shape).astype("float32")
        sizes = dict(zip(("count", "height", "width"), values.shape))
        with rasterio.open(
            path, "w", dtype="float32", nodata=np.nan, **sizes, **self.place
        ) as file:
            file.write(values)
        return path

    def polygons(self, marked: np.ndarray) -> geopandas.GeoDataFrame:
        marked = (marked & ~np.isnan(self.truth)).astype("uint8")
        found = rasterio.features.shapes(marked, marked > 0, transform=self.place["transform"])
        outline = unary_union([shape(each).buffer(0) for each, _ in found])
        return geopandas.GeoDataFrame(geometry=[outline], crs=self.place["crs"].to_wkt())

    def mean_of(self, share: float, *, top: bool) -> float:
        return float(np.nanmean(self.truth[self._top(share) == top]))

    def draw(self, design: str, seed: int, count: int = 50, **options):
        sites = getattr(plotscout, design)(
            rasters=self.rasters, seed=seed, count=count, **options
        ).sites
        cols, rows = ~self.place["transform"] * (sites.x.to_numpy(), sites.y.to_numpy())
        return sites.assign(y_=self.truth[rows.astype(int), cols.astype(int)])

    def estimate(self, sites, row: int = 0, **options):
        options = {"rasters": self.rasters, "model": "ridge", "seed": 1, **options}
        result = plotscout.estimate(plots=sites, field="y_", **options)
        return result.estimates[["mean", "mean_lower", "mean_upper"]].to_numpy()[
            row
        ], result.warnings


def skewed(folder: Path) -> Forest:
    """Volume with a long tail, and no trees on a third of the plots."""
    rng = np.random.default_rng(0)
    fine, broad = (gaussian_filter(rng.normal(size=(70, 70)), scale) for scale in (1, 6))
    height = np.maximum(10 + 6 * fine / fine.std() + 6 * broad / broad.std(), 0)
    truth = np.maximum(height - 6, 0) ** 1.7 * rng.lognormal(0, 0.35, height.shape)
    seen = np.array([height + rng.normal(0, 2, height.shape), rng.normal(size=height.shape)])
    transform = rasterio.Affine(20, 0, 4e5, 0, -20, 7e6)
    return Forest(
        folder, seen, truth, {"crs": rasterio.crs.CRS.from_epsg(3067), "transform": transform}
    )


def british_columbia(folder: Path) -> Forest:
    with rasterio.open(harness.data("bc-landsat-als/predictors.tif")) as file:
        bands = file.read(masked=True).astype(float).filled(np.nan)
        place = {"crs": file.crs, "transform": file.transform}
    with rasterio.open(harness.data("bc-landsat-als/truth_30m.tif")) as file:
        truth = file.read(1, masked=True).astype(float).filled(np.nan) + 0 * bands.sum(axis=0)
    return Forest(folder, bands + 0 * truth, truth, place)


def merged(*layers):
    return pandas.concat(layers, ignore_index=True)


def losing(sites, count: int, seed: int, among: int):
    lost = np.random.default_rng(seed).choice(among, count, replace=False)
    return sites.assign(y_=sites.y_.mask(sites.index.isin(lost)))


def campaigns(f: Forest) -> dict:
    """Return each campaign as a function of the seed, with the right mean or the cause to name."""
    whole, ht = float(np.nanmean(f.truth)), {"estimator": "ht"}
    equal = {"strata": f.strata, "allocation": "equal"}

    def treeless(seed):
        sites = f.draw("srs", seed)
        return f.estimate(
            sites.assign(
                y_=sites.y_.mask(sites.y_ == 0), status=np.where(sites.y_ == 0, "empty", "")
            )
        )

    def crews(seed):
        sites = f.draw("lpm", seed)
        west = sites.x < sites.x.quantile(0.7)
        return f.estimate(merged(sites[west].assign(layer="a"), sites[~west].assign(layer="b")))

    def joined(seed):
        sites = f.draw("srs", seed)
        return f.estimate(sites.loc[sites.index.repeat(1 + (3 * sites.y_ // whole))], **ht)

    def reserves(seed):
        sites = f.draw("lpm", seed, spread="space", size=f.size, reserves=10)
        return f.estimate(losing(sites, 10, seed, 50), **ht)

    def bare_strata(seed):
        plots = f.draw("srs", seed, **equal)[["geometry", "y_", "stratum"]]
        return f.estimate(plots, strata=f.strata, stratum_field="stratum", **ht)

    def complement(seed):
        old = f.draw("srs", seed + REPEATS, 30)
        return f.estimate(merged(old, f.draw("lpm", seed, 30, plots=old, existing="complement")))

    def one_crew(seed):
        sites = f.draw("srs", seed)
        return f.estimate(sites[sites.x < sites.x.quantile(0.6)], **ht)

    clusters = {"cluster": "l", "cluster_plots": 4, "cluster_spacing": 90}
    return {
        "15 plots": (lambda s: f.estimate(f.draw("srs", s, 15)), whole),
        "25 plots, regression": (lambda s: f.estimate(f.draw("srs", s, 25)), whole),
        "Spread over the map, SPREAD not repeated": (
            lambda s: f.estimate(f.draw("lpm", s, spread="space"), **ht),
            whole,
        ),
        "Other rasters than the design's": (
            lambda s: f.estimate(f.draw("lpm", s), rasters=f.size),
            whole,
        ),
        "Treeless plots NULL, with a status": (treeless, whole),
        "Split between crews and merged": (crews, whole),
        "Rows repeated by a join": (joined, whole),
        "A fifth lost, in strata": (
            lambda s: f.estimate(losing(f.draw("lpm", s, **equal), 10, s, 50), **ht),
            whole,
        ),
        "Reserves under SIZE": (reserves, whole),
        "Clusters with lost plots": (
            lambda s: f.estimate(losing(f.draw("srs", s, 25, **clusters), 10, s, 50), **ht),
            whole,
        ),
        "Strata without weights": (bare_strata, whole),
        "A denser second campaign in one part": (
            lambda s: f.estimate(
                merged(f.draw("srs", s), f.draw("srs", s + REPEATS, 30, area=f.rich)), **ht
            ),
            whole,
        ),
        "One campaign in each of two parts": (
            lambda s: f.estimate(
                merged(
                    f.draw("srs", s, 25, area=f.poor), f.draw("lpm", s + REPEATS, 25, area=f.rich)
                ),
                **ht,
            ),
            whole,
        ),
        "A second campaign that complements the first": (complement, whole),
        "AREA smaller than the design's": (
            lambda s: f.estimate(f.draw("lpm", s, 80), area=f.rich, **ht),
            f.mean_of(0.3, top=True),
        ),
        "The richest 9% closed: the sampled part": (
            lambda s: f.estimate(f.draw("srs", s, exclude=f.richest), -1, **ht),
            f.mean_of(0.09, top=False),
        ),
        "The richest 9% closed: the whole": (
            lambda s: f.estimate(f.draw("srs", s, exclude=f.richest)),
            "is not sampled",
        ),
        "One crew's sites missing": (one_crew, "missing from the layer"),
    }


def judge(campaign, right) -> list[str]:
    repeats = 10 if isinstance(right, str) else REPEATS
    figures, said = zip(*map(campaign, range(repeats)))
    if isinstance(right, str):
        is_told = all(right in " ".join(each) for each in said)
        return ["", "", "met: warns of it" if is_told else "MISSED: no warning"]
    mean, lower, upper = np.transpose(figures)
    bias, error = 100 * (mean.mean() / right - 1), 100 * mean.std() / right / repeats**0.5
    coverage = 100 * np.mean((lower <= right) & (right <= upper))
    is_met = abs(bias) <= max(3 * error, 1) and 91 <= coverage <= 98
    return [f"{bias:+.1f} ± {error:.1f}", f"{coverage:.1f}", "met" if is_met else "MISSED"]


def rows_for(make) -> list[list[str]]:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        forest = make(Path(folder, "forest"))
        return [[title, *judge(*each)] for title, each in campaigns(forest).items()]


def main() -> None:
    harness.data("")
    forests = {"a skewed forest": skewed, "bc-landsat-als, p95_m": british_columbia}
    with ProcessPoolExecutor(len(forests)) as processes:
        for name, rows in zip(forests, processes.map(rows_for, forests.values())):
            header = ["Campaign", "Bias, %", "Coverage, %", "Target"]
            note = f"{REPEATS} repeats. The target is no bias beyond chance or 1%, and 91% to 98%."
            harness.table(f"Untidy campaigns on {name}", header, rows, note)


if __name__ == "__main__":
    main()
