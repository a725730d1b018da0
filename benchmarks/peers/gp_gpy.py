"""Fit cells (x, y, value, count) with GPy."""

import json
import sys
import time

import GPy
import numpy as np

cells = np.loadtxt(f"{sys.argv[1]}/cells.csv", delimiter=",")
xy, value, count = cells[:, :2] / 1000, cells[:, 2:3], cells[:, 3:]

start = time.perf_counter()
kernel = GPy.kern.Exponential(2) + GPy.kern.White(2)
model = GPy.models.GPHeteroscedasticRegression(xy, value, kernel)
model.het_Gauss.variance.fix(1 / count)
model.optimize()
seconds = time.perf_counter() - start
print(json.dumps({"fit": seconds, "log_likelihood": float(model.log_likelihood())}))
