"""The Gaussian process that serves cells and plots. See docs/methods/gaussian-process.md."""

from .cells import SUPPORTS, Cells, fit_cells
from .kernels import KERNELS
from .likelihoods import LIKELIHOODS, REFINEMENTS
from .noise import NOISES
from .plots import fit_plots
from .process import Forecast, GaussianProcess, Summary
from .search import MAX_OBSERVATIONS, SOLVERS

__all__ = [
    "KERNELS",
    "LIKELIHOODS",
    "MAX_OBSERVATIONS",
    "NOISES",
    "REFINEMENTS",
    "SOLVERS",
    "SUPPORTS",
    "Cells",
    "Forecast",
    "GaussianProcess",
    "Summary",
    "fit_cells",
    "fit_plots",
]
