"""The Gaussian process against scikit-learn, GPy, gstat and GPBoost.

The data are a field with an exponential covariance, observed with noise in 100 m cells. The peers
have no cell support, so the comparisons use the model that they share: point support and a fixed
mean. The default model's time stands beside them.
"""

from __future__ import annotations

from functools import partial

import harness
import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from plotscout.core.models.gp import Cells, fit_cells
from plotscout.core.models.posterior import Inputs

CELL, LENGTH, WAVES = 100.0, 800.0, 2_000
SHARED = {"support": "point", "refinement": "none"}
HEADER = ["Work", "By", "Seconds", "Peak MB", "Over ours", "Target", "Result", "Target"]


def places(xy):
    return Inputs(np.empty((len(xy), 0)), xy)


def field(xy):
    """Return a fixed draw of a field with unit variance, from random Fourier features."""
    rng = np.random.default_rng(0)
    waves = rng.normal(size=(2, WAVES)) / np.abs(rng.normal(size=WAVES)) / LENGTH
    phases = rng.uniform(0, 2 * np.pi, WAVES)
    blocks = np.array_split(xy, len(xy) // 200)
    sums = [np.cos(block @ waves + phases, dtype=np.float32).sum(axis=1) for block in blocks]
    return np.concatenate(sums).astype(float) * np.sqrt(2 / WAVES)


def lattice(shape, step):
    return (np.indices(shape).reshape(2, -1).T + 0.5) * step


def observe(shape, counts):
    """Return centred means of cells whose counts are drawn from `counts`, and the centring."""
    rng = np.random.default_rng(1)
    xy = lattice(shape, CELL)
    count = rng.choice(counts, len(xy))
    value = field(xy) + rng.normal(0, np.sqrt(0.05 + 1 / count))
    mean = np.average(value, weights=count)
    return Cells(places(xy), value - mean, count, sides=CELL * np.eye(2)), mean


def as_table(cells):
    return np.column_stack([cells.inputs.xy, cells.value, cells.count])


def exact(cells, fitted, xy):
    """Return the mean and sd of a new observation by the textbook's equations."""

    def kernel(a):
        return fitted.field_sd**2 * np.exp(-cdist(cells.inputs.xy, a) / fitted.length)

    noise = np.diag(fitted.nugget_sd**2 + 1 / cells.count)
    root = linalg.cholesky(kernel(cells.inputs.xy) + noise, lower=True)
    cross = linalg.solve_triangular(root, kernel(xy), lower=True)
    variance = fitted.field_sd**2 - (cross**2).sum(axis=0) + fitted.nugget_sd**2 + 1
    return linalg.solve_triangular(root, cells.value, lower=True) @ cross, np.sqrt(variance)


def fit_and_predict(cells, pixels, options):
    return fit_cells(cells, **options).predict(pixels)


def our_row(work, by, run, result="", target=""):
    return [work, by, run.seconds, run.peak_mb, "", "", result, target]


def peer_row(name, seconds, peer, ours, least, result="", target=""):
    ratio = seconds / ours.seconds
    verdict = harness.target(ratio, at_least=least) if least else ""
    return ["", name, seconds, peer["peak_mb"], ratio, verdict, result, target]


def small():
    cells, _ = observe((50, 40), range(1, 20))
    pixels = places(lattice((400, 250), np.array([12.5, 16.0])))
    fit = harness.isolated(partial(fit_cells, dispersion=1, **SHARED), cells)
    default = harness.isolated(fit_cells, cells)
    fitted = fit.value.summary
    sklearn = harness.peer(
        "gp_sklearn.py", ["scikit-learn"], cells=as_table(cells), pixels=pixels.xy
    )
    gpy = harness.peer("gp_gpy.py", ["GPy", "matplotlib"], cells=as_table(cells))
    yield our_row(
        "Fit 2,000 cells", "PlotScout", fit, f"log likelihood {fitted.log_likelihood:.2f}"
    )
    for name, peer, least in ("scikit-learn", sklearn, 5), ("GPy", gpy, 1):
        gain = round(fitted.log_likelihood - peer["log_likelihood"], 2) + 0.0
        result = f"ours is higher by {gain:.2f}", harness.target(gain, at_least=0)
        yield peer_row(name, peer["fit"], peer, fit, least, *result)
    yield our_row("", "PlotScout, default", default)

    surface = harness.isolated(fit.value.predict, pixels)
    truth = exact(cells, fitted, pixels.xy[::13])
    error = 100 * np.abs(np.array(surface.value)[:, ::13] - truth).max() / fitted.field_sd
    result = f"largest error {error:.2f}% of the field's sd", harness.target(error, at_most=1)
    yield our_row("Mean and sd, 100,000 pixels", "PlotScout", surface, *result)
    yield peer_row("scikit-learn", sklearn["predict"], sklearn, surface, 5)
    gstat = harness.peer(
        "gp_gstat.R",
        ["r-cran-gstat"],
        cells=as_table(cells),
        pixels=np.column_stack([pixels.xy, surface.value.mean]),
        fitted=np.array([[fitted.field_sd**2, fitted.length, fitted.nugget_sd**2]]),
    )
    differs = f"mean differs by up to {100 * gstat['error'] / fitted.field_sd:.0f}%"
    yield peer_row("gstat, 30 neighbours", gstat["predict"], gstat, surface, None, differs)
    yield our_row("", "PlotScout, default", harness.isolated(default.value.predict, pixels))


def large():
    cells, mean = observe((250, 200), [5])
    pixels = places(lattice((500, 500), np.array([50.0, 40.0])))
    truth = field(pixels.xy) - mean
    ours = harness.isolated(fit_and_predict, cells, pixels, SHARED)
    error = np.sqrt(np.mean((ours.value.mean - truth) ** 2))
    peer = harness.peer(
        "gp_gpboost.py",
        ["gpboost"],
        cells=as_table(cells),
        pixels=np.column_stack([pixels.xy, truth]),
    )
    excess = 100 * (error / peer["error"] - 1)
    result = f"our error is {excess:+.1f}% of it", harness.target(excess, at_most=1)
    yield our_row("50,000 cells to 250,000 pixels", "PlotScout", ours, f"error {error:.4f}")
    yield peer_row("GPBoost", peer["fit"] + peer["predict"], peer, ours, 3, *result)
    yield our_row("", "PlotScout, default", harness.isolated(fit_and_predict, cells, pixels, {}))
    tenfold = places(lattice((1_250, 2_000), np.array([32.0, 25.0])))
    run = harness.isolated(fit_and_predict, observe((400, 500), [5])[0], tenfold, {})
    verdict = harness.target(run.peak_mb, at_most=2_000)
    yield our_row(
        "200,000 cells to 2,500,000 pixels", "PlotScout, default", run, "peak MB", verdict
    )


if __name__ == "__main__":
    note = "A peer's peak is its whole process; ours is the rise above an idle one."
    harness.table("Gaussian process", HEADER, [*small(), *large()], note)
