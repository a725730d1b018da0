from functools import cache

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scene import outcome


@pytest.fixture(scope="session")
def same_as_clean(qgis, scene):
    """Assert that an algorithm gives for changed inputs what it gives for the clean ones."""
    clean = cache(lambda name: outcome(qgis, name, scene.parameters(name)))

    def check(name, tolerance=1e-4, **changes):
        expected = clean(name)
        found = outcome(qgis, name, scene.parameters(name, **changes))
        np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)

    return check


@pytest.fixture(scope="session")
def run_changed(qgis, scene):
    """Run an algorithm on changed inputs, and return its numbers and its warnings as one text."""

    def run(name, **changes):
        return outcome(qgis, name, scene.parameters(name, **changes)), "\n".join(qgis.log.warnings)

    return run


@pytest.fixture(scope="session")
def refused(run_changed):
    """Assert that an algorithm stops with a message, and with no traceback."""

    def check(name, message, **changes):
        with pytest.raises(QgsProcessingException, match=message) as error:
            run_changed(name, **changes)
        assert "Traceback" not in str(error.value)

    return check
