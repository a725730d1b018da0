"""Fit cells (x, y, value, count) with scikit-learn, and predict at pixels."""

import json
import sys
import time

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

cells, pixels = (np.loadtxt(f"{sys.argv[1]}/{x}.csv", delimiter=",") for x in ("cells", "pixels"))
xy, value, count = cells[:, :2] / 1000, cells[:, 2], cells[:, 3]

start = time.perf_counter()
kernel = ConstantKernel() * Matern(nu=0.5) + WhiteKernel()
model = GaussianProcessRegressor(kernel, alpha=1 / count).fit(xy, value)
fitted = time.perf_counter()
for block in np.array_split(pixels / 1000, len(pixels) // 5000):
    model.predict(block, return_std=True)
seconds = {"fit": fitted - start, "predict": time.perf_counter() - fitted}
print(json.dumps({**seconds, "log_likelihood": model.log_marginal_likelihood_value_}))
