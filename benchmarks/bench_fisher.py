"""The Fisher design's search against recomputing equation 1 for each candidate."""

import harness
import numpy as np

from plotscout.core.designs.fisher import criterion, fisher_design
from plotscout.core.designs.fisher_information import Locations, Process

COUNT, CANDIDATES, DRAWS = 49, 961, 100
START = np.arange(4)


def problem(candidates, draws):
    rng = np.random.default_rng(0)
    xy = rng.random((candidates, 2))
    thetas = rng.normal([-1.6, -1.6, -3, 0, 0], 1, (draws, 5))
    locations = Locations(xy, np.column_stack([np.ones(candidates), xy]))
    return locations, [Process("matern52", theta) for theta in thetas]


def recomputed(candidates, draws):
    """The greedy search on equation 1 itself, with the candidates batched through LAPACK."""
    sites, total = list(START), len(candidates)
    parts = [(draw.field(candidates, candidates), *draw.diagonal(candidates)) for draw in draws]
    while len(sites) < COUNT:
        designs = np.column_stack([np.tile(sites, (total, 1)), np.arange(total)])
        diagonal, scores = np.arange(len(sites) + 1), np.zeros(total)
        for field, noise, d_noise in parts:
            scores += np.concatenate(
                [
                    equation_1(field, noise, d_noise, batch, diagonal)
                    for batch in np.array_split(designs, 40)  # small enough for the cache
                ]
            )
        scores[sites] = -np.inf
        sites.append(int(scores.argmax()))
    return sites


def equation_1(field, noise, d_noise, designs, diagonal):
    slope, covariance = field[:, designs[:, :, None], designs[:, None, :]]
    total = covariance.copy()
    total[:, diagonal, diagonal] += noise[designs]
    inverse = np.linalg.inv(total)
    products = inverse * d_noise[:, designs][:, :, None, :]
    products[:2] += inverse @ np.stack([slope, covariance])
    shape = len(products), len(designs), -1
    left, right = products.reshape(shape), products.swapaxes(2, 3).reshape(shape)
    return np.linalg.slogdet(left.swapaxes(0, 1) @ right.transpose(1, 2, 0) / 2)[1]


def search(candidates, draws, count=COUNT, options=None):
    locations, processes = problem(candidates, draws)
    rng = np.random.default_rng(1)
    sites = fisher_design(locations, count, processes, rng=rng, **options or {})
    return sites.tolist(), criterion(locations[sites], processes)


def main():
    published = {"start": START, "passes": 0}
    # The cost is proportional to the number of draws, so two stand for all of them.
    literal = harness.timed(recomputed, *problem(CANDIDATES, 2))
    if literal.value != search(CANDIDATES, 2, options=published)[0]:
        raise SystemExit("The two searches chose different sites.")
    slow = literal.seconds * DRAWS / 2
    greedy = harness.isolated(search, CANDIDATES, DRAWS, COUNT, published)
    full = harness.isolated(search, CANDIDATES, DRAWS)
    ratio = slow / greedy.seconds
    harness.table(
        f"Fisher design, {COUNT} of {CANDIDATES} candidates, {DRAWS} prior draws, 5 parameters",
        ["Search", "Seconds", "Times faster", "Target", "Peak MB", "Mean log det F"],
        [
            ["Greedy, recomputing equation 1", slow, "", "", "", ""],
            row("Greedy, incremental", greedy, ratio, harness.target(ratio, at_least=30)),
            row("With point exchange (default)", full, slow / full.seconds, ""),
        ],
        f"Recomputing is timed on 2 draws and scaled to {DRAWS}. It chooses the same sites.",
    )
    sizes = [(26_000, 30), (260_000, 30), (260_000, 100)]
    runs = [harness.isolated(search, candidates, 20, count) for candidates, count in sizes]
    harness.table(
        "Fisher design at larger sizes, 20 prior draws",
        ["Candidates", "Sites", "Seconds", "Peak MB"],
        [[*size, run.seconds, run.peak_mb] for size, run in zip(sizes, runs)],
    )


def row(name, run, ratio, target):
    return [name, run.seconds, ratio, target, run.peak_mb, run.value[1]]


if __name__ == "__main__":
    main()
