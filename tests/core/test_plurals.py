import pytest

from plotscout.core.plurals import agreeing


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        (
            "1 domains have no estimate, so their rows are NULL.",
            "1 domain has no estimate, so its rows are NULL.",
        ),
        (
            "1 of the 48 features of 'we are' have no geometry and are left out: 7.",
            "1 of the 48 features of 'we are' has no geometry and is left out: 7.",
        ),
        (
            "1 trees are thin: plot 1 tree 2. They do not count.",
            "1 tree is thin: plot 1 tree 2. It does not count.",
        ),
        (
            "It takes 21 plots in 1 days. 1 reserves are not on it.",
            "It takes 21 plots in 1 day. 1 reserve is not on it.",
        ),
        (
            "There were 1 strata, and 1 measured reserves.",
            "There were 1 stratum, and 1 measured reserve.",
        ),
    ],
)
def test_a_count_of_one_is_singular(written, shown):
    assert agreeing(written) == shown


@pytest.mark.parametrize("count", ["11", "0.1", "1,001", "2"])
def test_other_counts_stay(count):
    assert agreeing(f"{count} plots have none.") == f"{count} plots have none."
