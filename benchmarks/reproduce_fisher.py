"""Sections 5.1 to 5.3 of Boukouvalas, Cornford and Stehlík (2009), on the interval [0, 1]."""

import harness
import numpy as np

from plotscout.core.designs.fisher import criterion, fisher_design
from plotscout.core.designs.fisher_information import Locations, Process
from plotscout.core.designs.fisher_prior import CovariancePrior
from plotscout.core.models.gp.noise import NoiseBasis

KERNEL = "matern52"
LINEAR = NoiseBasis("linear", np.empty((0, 1)), 1.0)
# Two bumps at the ends of the interval, as wide as they are apart.
BUMPS = NoiseBasis("rbf", np.array([[0.0], [1.0]]), 1.0)
# The priors of section 5.3, which also serve every MAP estimate here.
VAGUE = CovariancePrior(KERNEL, np.array([0, 0, -2, -2.0]), np.diag([20, 20, 40, 40.0]))


def line(x, basis):
    return Locations(np.column_stack([x, 0 * x]), basis(x[:, None]))


def process(length, variance, *beta):
    return Process(KERNEL, np.array([np.log(length), np.log(variance), *beta]))


def estimates(truth, sites, repeats, rng):
    """Return MAP estimates (repeats, 4) of θ from realisations of the process at the sites."""
    lower = np.linalg.cholesky(truth.covariance(sites))
    fields = rng.standard_normal((repeats, len(sites))) @ lower.T
    return np.array([VAGUE.given(sites, values).mean for values in fields])


def log_volume(sample):
    return np.linalg.slogdet(np.cov(sample.T))[1]


def section_5_1(rng, count=50, repeats=300):
    cases = {
        "linear (0.01, −30)": (LINEAR, process(0.5, 0.75, 0.01, -30)),
        "RBF low (−4.7, −2.8)": (BUMPS, process(0.33, 1.8, -4.7, -2.8)),
        "RBF medium (−3.7, −0.8)": (BUMPS, process(0.33, 1.8, -3.7, -0.8)),
        "RBF high (−2.7, 1.2)": (BUMPS, process(0.33, 1.8, -2.7, 1.2)),
    }
    rows = []
    for name, (basis, truth) in cases.items():
        candidates = line(np.linspace(0, 1, 201), basis)
        designs = {
            "grid": line(np.linspace(0, 1, count), basis),
            "random": line(rng.random(count), basis),
            "fisher": candidates[fisher_design(candidates, count, [truth], rng=rng)],
        }
        for design, sites in designs.items():
            sample = estimates(truth, sites, repeats, rng)
            error = np.std([log_volume(rng.choice(sample, repeats)) for _ in range(1000)])
            rows.append([name, design, -criterion(sites, [truth]), log_volume(sample), error])
    harness.table(
        f"Fisher design, section 5.1: {count} sites, {repeats} realisations",
        ["Noise (β0, β1)", "Design", "−log det F", "Log det of empirical covariance", "±"],
        rows,
        "Lower is better. Parameters are log λ, log σ², β0, β1; ± is a bootstrap standard error.",
    )


def section_5_2(rng):
    candidates, truth = line(np.linspace(0, 1, 29), LINEAR), [process(0.5, 0.7, 0.1, -10)]
    designs = {
        "grid": np.linspace(0, 28, 9).round().astype(int),
        "greedy, as published": fisher_design(
            candidates, 9, truth, rng=rng, start=np.array([0, 14, 28]), passes=0
        ),
        "greedy and exchange (default)": fisher_design(candidates, 9, truth, rng=rng),
    }
    rows = [
        [name, criterion(candidates[sites], truth) - 2 * np.log(0.5 * 0.7), sorted(sites.tolist())]
        for name, sites in designs.items()
    ]
    harness.table(
        "Fisher design, section 5.2: 9 of 29 points",
        ["Design", "Log det F", "Points"],
        rows,
        f"Parameters are λ, σ², β0, β1. Target {harness.target(rows[-1][1], at_least=4.2)}.",
    )


def section_5_3(rng, count=30, truths=100, repeats=15):
    candidates = line(np.linspace(0, 1, 201), BUMPS)
    designs = {
        "grid": line(np.linspace(0, 1, count), BUMPS),
        "fisher": candidates[fisher_design(candidates, count, VAGUE.draws(100, rng), rng=rng)],
    }
    draws, rows, volumes = VAGUE.draws(truths, rng), [], []
    for name, sites in designs.items():
        errors = np.array([estimates(draw, sites, repeats, rng) - draw.theta for draw in draws])
        volumes.append([np.linalg.slogdet(each.T @ each / repeats)[1] for each in errors])
        rmse = np.sqrt(np.mean(errors**2, axis=(0, 1)))
        rows.append([name, -criterion(sites, draws), np.mean(volumes[-1]), *rmse])
    gain = np.subtract(*volumes)
    harness.table(
        f"Fisher design, section 5.3: {count} sites, {truths} truths, {repeats} realisations each",
        ["Design", "−log det F", "Log det of error matrix", "RMSE log λ", "log σ²", "β0", "β1"],
        rows,
        f"Means over truths that the design did not see. The Bayesian design lowers the log "
        f"determinant of the mean squared error matrix by {gain.mean():.2f} "
        f"± {gain.std(ddof=1) / np.sqrt(truths):.2f}.",
    )


if __name__ == "__main__":
    for seed, section in enumerate((section_5_1, section_5_2, section_5_3)):
        section(np.random.default_rng(seed))
