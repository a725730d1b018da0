"""The Gaussian process that serves cells and plots."""
