"""Forward selection on the Quatre Montagnes plots: nested error beside that of all predictors."""

from __future__ import annotations

import geopandas
import harness

import plotscout


def main() -> None:
    plots = geopandas.read_file(harness.data("quatre-montagnes/plots.gpkg"))
    metrics = list(plots.loc[:, "zmax":"slope_gr"])
    rows = []
    for field in "G_m2_ha", "N_ha", "D_mean_cm":
        result = plotscout.selectpredictors(
            plots=plots, field=field, predictor_fields=metrics, seed=1
        )
        errors = [result.figures[name] for name in ("rmse", "rmse_all", "gain_se")]
        rows.append([field, result.figures["chosen_count"], result.ranking.loo_rmse.min(), *errors])
    harness.table(
        f"Selection among {len(metrics)} metrics on {len(plots)} plots",
        ["Response", "Chosen", "Search's own", "Nested", "All", "SE of the difference"],
        rows,
        "RMSE. The nested error and that of all predictors hold out each cluster of plots in turn.",
    )


if __name__ == "__main__":
    main()
