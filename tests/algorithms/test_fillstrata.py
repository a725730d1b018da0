import pytest


@pytest.mark.parametrize("own_strata", [False, True])
def test_sites_get_their_stratum(qgis, data, own_strata):
    folder = data / "sgsr"
    strata = {"STRATA": folder / "sraster.tif"} if own_strata else {"STRATA_COUNT": 9}
    outputs = qgis.run(
        "fillstrata", RASTERS=[folder / "mraster.tif"], PLOTS=folder / "existingna.shp", **strata
    )
    rows = qgis.rows(outputs["OUTPUT"])
    assert len(rows) == 50 and outputs["STRATA_FOUND"] == (4 if own_strata else 9)
    assert {row["stratum"] for row in rows} <= set(range(1, outputs["STRATA_FOUND"] + 1))
    assert outputs["UNSAMPLED_AFTER"] == 0
