import matplotlib
import numpy as np
import pytest
import scipy  # noqa: F401 - it must see the real version of numpy
import shapely

import plotscout


def test_libraries_that_are_too_old_are_named_in_one_message(monkeypatch):
    monkeypatch.setattr(np, "__version__", "1.9.5")
    monkeypatch.setattr(shapely, "__version__", "1.6.4.post2")
    message = r"needs numpy>=1.20, shapely>=.*has numpy 1.9.5, shapely 1.6.4.post2.*pip install"
    with pytest.raises(plotscout.PlotScoutError, match=message):
        plotscout.__getattr__("srs")


def test_an_old_matplotlib_costs_only_the_charts(scene, monkeypatch, tmp_path):
    monkeypatch.setattr(matplotlib, "__version__", "3.1.2")
    plotscout.srs(rasters=scene.raster, count=5, seed=1, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "matplotlib is older than 3.3" in page and "<img" not in page and "<table" in page
