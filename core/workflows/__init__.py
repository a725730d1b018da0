"""One file per algorithm, whose function is also the Python API. None imports another."""
