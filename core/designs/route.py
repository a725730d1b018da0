"""A short round through many stops: nearest neighbours, 2-opt and Or-opt, then kicks."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, Ints
from ..progress import UNWATCHED, Progress

_LONGEST_RUN = 3
_KICKS, _KICK_SPAN = 600, 40


def round_length(costs: Floats, order: Ints) -> float:
    return float(costs[order, np.roll(order, -1)].sum(dtype=float))


def short_round(costs: Floats, progress: Progress = UNWATCHED) -> Ints:
    """Return an order of the stops, given symmetric `costs` (n, n). It starts with the first.

    A kick swaps two short stretches and is kept if the search then ends no worse (Martin, Otto and
    Felten 1991). The kicks are always the same, so that a route needs no seed.
    """
    count = len(costs)
    best = _improved(costs, _nearest_neighbours(costs), range(count), progress.part(0, 0))
    rng, least = np.random.default_rng(0), round_length(costs, best)
    for kick in range(min(_KICKS, 10 * count) if count >= 8 else 0):
        progress.update(kick / _KICKS)
        order = np.roll(best, rng.integers(count))
        a, b, c = np.sort(rng.choice(np.arange(1, min(count, _KICK_SPAN)), 3, replace=False))
        touched = order[[a - 1, a, b - 1, b, c - 1, c]].tolist()
        order[a:c] = np.concatenate([order[b:c], order[a:b]])
        order = _improved(costs, order, touched, progress.part(0, 0))
        if (length := round_length(costs, order)) <= least:
            best, least = order, length
    return np.roll(best, -int(best.argmin()))


def _nearest_neighbours(costs: Floats) -> Ints:
    order, barred = [0], np.zeros(len(costs), costs.dtype)
    for _ in range(len(costs) - 1):
        barred[order[-1]] = np.inf
        order.append(int((costs[order[-1]] + barred).argmin()))
    return np.array(order)


def _improved(costs: Floats, order: Ints, stops: Iterable[int], progress: Progress) -> Ints:
    """Make the best move at each of the `stops`, and at those that a move touches."""
    waiting = deque(stops if len(order) > 3 else ())
    slack = 1e-6 * round_length(costs, order) / len(order)
    while waiting:
        progress.check()
        at = int((order == waiting.popleft()).argmax())
        forward = np.concatenate([order[at:], order[: at + 1]])
        for closed in forward, forward[::-1]:
            if moved := _move(costs, closed, slack):
                order, touched = moved
                waiting.extend(each for each in touched if each not in waiting)
                break
    return order


def _move(costs: Floats, closed: Ints, slack: float) -> tuple[Ints, list[int]] | None:
    """Improve a round that ends where it starts, by a change that begins at its first stop."""
    here, following, first = closed[:-1], closed[1:], closed[0]
    legs, from_first = costs[here, following], costs[first].take(closed)
    gains = legs[0] + legs[2:] - from_first[2:-1] - costs[closed[1]].take(following[2:])
    if gains.max() > slack:
        end = int(gains.argmax()) + 2
        order = np.concatenate([here[:1], here[end:0:-1], here[end + 1 :]])
        return order, closed[[0, 1, end, end + 1]].tolist()
    for run in range(1, min(_LONGEST_RUN, len(here) - 3) + 1):
        saved = legs[-1] + legs[run - 1] - costs[here[-1], here[run]]
        from_last, own = costs[here[run - 1]].take(closed), slice(run, len(here) - 1)
        ahead = from_first[own] + from_last[1:][own]
        turned = from_last[own] + from_first[1:][own]
        gains = saved + legs[own] - np.minimum(ahead, turned)
        if gains.max() > slack:
            gap = int(gains.argmax())
            moved = here[:run] if ahead[gap] <= turned[gap] else here[:run][::-1]
            order = np.concatenate([here[run : run + gap + 1], moved, here[run + gap + 1 :]])
            return order, here[[0, run - 1, run, -1, run + gap, run + gap + 1]].tolist()
    return None
