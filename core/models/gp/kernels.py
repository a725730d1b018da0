"""The four correlation functions, and their derivatives in the log length scale."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...errors import check_choice
from ...options import KERNELS

# exp() is many times slower once its result is subnormal, and so is algebra on such numbers.
_LARGEST_EXPONENT = 40.0


def correlation(kernel: str, scaled: Floats) -> Floats:
    """Return the correlation at `scaled`, distances over the length scale, of any shape.

    The forms are those of Rasmussen and Williams (2006), section 4.2: exp(−r), Matérn 3/2 and
    5/2, and exp(−r²/2). Single precision stays single.
    """
    t, decay = _decay(kernel, scaled)
    if kernel == "matern32":
        decay *= 1 + t
    elif kernel == "matern52":
        decay *= 1 + t * (1 + t / 3)
    return decay


def correlation_and_slope(kernel: str, scaled: Floats) -> tuple[Floats, Floats]:
    """Return the correlation at `scaled` and its derivative in the log of the length scale."""
    t, decay = _decay(kernel, scaled)
    if kernel == "exponential":
        return decay, t * decay
    if kernel == "gaussian":
        return decay, 2 * t * decay
    if kernel == "matern32":
        return (1 + t) * decay, t * t * decay
    first, third = (1 + t) * decay, t * t / 3
    return first + third * decay, third * first


def _decay(kernel: str, scaled: Floats) -> tuple[Floats, Floats]:
    """Return the kernel's exponent t and a new array of exp(−t)."""
    check_choice("KERNEL", kernel, KERNELS)
    if kernel == "gaussian":
        t = 0.5 * scaled * scaled
    elif kernel == "exponential":
        t = scaled
    else:
        t = (3.0 if kernel == "matern32" else 5.0) ** 0.5 * scaled
    t = np.minimum(t, _LARGEST_EXPONENT)
    decay = np.asarray(-t)
    return t, np.exp(decay, out=decay)
