import numpy as np
from scipy.spatial.distance import pdist


def test_sites_beside_the_bartlett_plots(qgis, data, tmp_path):
    bartlett = data / "bartlett"
    outputs = qgis.run(
        "fisher",
        RASTERS=[bartlett / "predictors.tif"],
        AREA=bartlett / "boundary.gpkg",
        PLOTS=bartlett / "plots.gpkg",
        FIELD="ba02_m2_ha",
        COUNT=10,
        MIN_DISTANCE=25,
        DRAWS=1,
        SEED=1,
        REPORT=tmp_path / "report.html",
    )
    xy = np.array([(row["x"], row["y"]) for row in qgis.rows(outputs["OUTPUT"])])
    assert len(xy) == 10
    assert pdist(xy).min() >= 25
    assert outputs["EFFICIENCY"] > 1
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "updated with 437 measured plots" in report
    assert f"<td>{outputs['LENGTH_SE']:.0%}</td>" in report
