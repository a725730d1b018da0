"""Fit cells (x, y, value) by GPBoost's Vecchia method, and predict pixels (x, y, truth)."""

import json
import sys
import time

import gpboost
import numpy as np

cells, pixels = (np.loadtxt(f"{sys.argv[1]}/{x}.csv", delimiter=",") for x in ("cells", "pixels"))
# GPBoost misreads arrays that are not contiguous.
xy, value, new = (np.ascontiguousarray(x) for x in (cells[:, :2], cells[:, 2], pixels[:, :2]))

start = time.perf_counter()
model = gpboost.GPModel(
    gp_coords=xy, cov_function="exponential", gp_approx="vecchia", num_neighbors=20
)
model.fit(y=value)
fitted = time.perf_counter()
mean = model.predict(gp_coords_pred=new, predict_var=True)["mu"]
seconds = {"fit": fitted - start, "predict": time.perf_counter() - fitted}
print(json.dumps({**seconds, "error": np.sqrt(np.mean((mean - pixels[:, 2]) ** 2))}))
