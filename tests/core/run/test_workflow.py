"""What a declaration gives the Python API: its help, its checks and the place of its warnings."""

import inspect
import re

import pytest
from scene import ALL

import plotscout
from plotscout.core.declarations.srs import declare
from plotscout.core.run.workflow import workflow


@pytest.mark.parametrize("name", ALL)
def test_help_describes_every_parameter(name):
    function = getattr(plotscout, name)
    described = re.findall(r"^([a-z_]+)\n    \S", function.__doc__, re.M)
    assert described == list(inspect.signature(function).parameters)


def test_a_signature_lists_the_options_and_the_default():
    shown = str(inspect.signature(plotscout.lpm))
    assert "spread: Literal['predictors', 'space', 'both'] = 'predictors'" in shown


def test_a_misspelt_parameter_is_named(scene):
    with pytest.raises(TypeError, match="min_distanse"):
        plotscout.lpm(rasters=scene.raster, min_distanse=5)


@pytest.mark.parametrize(
    ("name", "missing"),
    [("aggregate", "CELL_SIZE"), ("aggregate", "INPUT"), ("fitcells", "CELLS"), ("bmvi", "FIELD")],
)
def test_a_missing_input_is_named(name, missing, scene):
    given = {k.lower(): v for k, v in scene.parameters(name).items() if k != missing}
    with pytest.raises(plotscout.PlotScoutError, match=missing):
        getattr(plotscout, name)(**given)


def test_a_workflow_must_take_every_input_that_it_declares():
    with pytest.raises(TypeError, match="'count'"):
        workflow(declare())(lambda run: None)


def test_warnings_point_at_the_callers_line(scene, tmp_path):
    (tmp_path / "plots.csv").write_bytes("x,y,name\n1,2,Ähtäri\n".encode("cp1252"))
    with pytest.warns(plotscout.PlotScoutWarning) as caught:
        line = inspect.currentframe().f_lineno
        plotscout.srs(rasters=scene.raster, count=3, min_distance=20)
        plotscout.read_table(tmp_path / "plots.csv")
    own = [each for each in caught if each.category is plotscout.PlotScoutWarning]
    assert [(w.filename, w.lineno - line) for w in own] == [(__file__, 1), (__file__, 2)]
