import numpy as np
import pytest

from plotscout import PlotScoutError
from plotscout.core.geo.text_numbers import parse_numbers


def parse(*values, decimal=None):
    return parse_numbers(np.array(values, object), range(1, len(values) + 1), "field 'v'", decimal)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["12,5", "1 234,5", " 12.5 ", "NA", "", None], [12.5, 1234.5, 12.5, *[np.nan] * 3]),
        (["1.234,5", "1.234", "0,5"], [1234.5, 1234, 0.5]),
        (["1,234.5", "1,234", "7"], [1234.5, 1234, 7]),
        (["1,234", "12,5"], [1.234, 12.5]),
        (["1.234", "2.500", "NA"], [1.234, 2.5, np.nan]),
        (["1\u00a0234,5", "1'234,5", "−3,5", "1,5E+2", ",5"], [1234.5, 1234.5, -3.5, 150, 0.5]),
        (["TRUE", "false", 3, 2.5], [1, 0, 3, 2.5]),
    ],
)
def test_the_usual_formats(values, expected):
    np.testing.assert_array_equal(parse(*values), expected)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["7", "1,234"], r"decimals or for thousands: '1,234' \(row 2\)"),
        (["1,5", "2.5", "1.234"], r"'1.234' \(row 3\)"),
        (["7", "12 m3", "1_0"], r"not a number: '12 m3' \(row 2\), '1_0' \(row 3\)"),
        (["12 5"], "not a number"),
    ],
)
def test_what_is_unclear_is_refused_by_row(values, message):
    with pytest.raises(PlotScoutError, match=message):
        parse(*values)


def test_a_given_mark_settles_it():
    assert parse("1,234", decimal=",") == 1.234
    assert parse("1,234", decimal=".") == parse("1.234", decimal=",") == 1234
