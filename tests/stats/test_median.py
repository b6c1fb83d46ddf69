import polars as pl

from wearable_assets.stats.median import median_over_subjects


def visits(subjects, values):
    return pl.DataFrame({"subject_id": list(subjects), "x": pl.Series(values, dtype=pl.Float64)})


def test_each_subject_counts_once_whatever_the_order():
    rows = visits("abcdeeefg", [1, 2, 3, 4, 50, 60, 900, None, 5])
    found = median_over_subjects(rows, "x")
    assert (found.value, found.n, found.q1, found.q3) == (3.5, 6, 2.25, 4.75)
    assert (found.ci_low, found.ci_high) == (1, 60)  # the range of six holds their median 96.9% of the time
    assert median_over_subjects(rows.reverse(), "x") == found


def test_few_subjects_have_a_median_but_no_interval_and_none_have_a_reason():
    found = median_over_subjects(visits("ab", [1, 2]), "x")
    assert (found.value, found.ci_low, found.note) == (1.5, None, "no interval: it needs 6 subjects, and has 2")
    assert median_over_subjects(visits("a", [None]), "x", "no night").note == "not estimable: no night"
