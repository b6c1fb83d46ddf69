"""`wearable demo` as a user runs it."""

import resource
from types import SimpleNamespace

import pytest

from tests.browser import open_report_pages
from tests.processes.commands import wearable
from tests.studies import Study

pytestmark = pytest.mark.slow

GROUPS = ("sleep", "activity", "novel", "combined", "ensemble")
METRICS = {
    "stroke_alarm": "false_alarms_per_day false_alarms_per_day_mean undecided_share time_to_first_false_alarm_h "
    "time_to_half_detected_min time_to_detection_min detected_by_60_min",
    "recovery": "icc sem mdc "
    + " ".join(
        name.format(scale)
        for name in ("rho_{}", "rho_{}_with_controls", "rho_change_{}", "rho_trajectory_{}", "auc_responder_{}")
        for scale in ("arat", "fma_ue")
    ),
    "arm_score": "accuracy_xy accuracy_yz accuracy_zx accuracy_svm side_accuracy",
    "outcomes": " ".join(
        f"auc_{target}_{group}{how}"
        for target in ("diagnosis", "disability")
        for group in GROUPS
        for how in ("", "_as_published")
    ),
}
WITHHELD = {
    "_as_published": "optimistic",
    "rho_trajectory": "a few time points",
    "time_to_first_false_alarm": "fewer than half of the controls alarmed",
}
HEADLINE = "FROM validation_metrics WHERE subgroup IS NULL AND operating_point IS NULL"


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder, before_s = tmp_path_factory.mktemp("demo"), children_cpu_s()
    run = wearable("demo", "--workers", 2, cwd=folder, timeout=1800)
    assert run.returncode == 0, run.stderr
    return SimpleNamespace(run=run, cpu_s=children_cpu_s() - before_s, study=Study(folder / "wearable-demo"))


def test_it_fits_in_five_minutes_of_two_cores_and_says_what_it_made(demo):
    assert demo.cpu_s < 2 * 300
    assert "simulated" in demo.run.stdout.splitlines()[0]
    assert str(demo.study.output / "reports/index.html") in demo.run.stdout
    assert "Visits: " in demo.run.stderr
    assert demo.study.rows("SELECT DISTINCT status FROM method_status") == [("ok",)]


@pytest.mark.parametrize("method", METRICS)
def test_every_metric_of_the_papers_has_a_value_and_an_interval_or_says_why_not(demo, method):
    rows = demo.study.rows(
        f"SELECT metric, value IS NOT NULL AND coalesce(ci_low, ci_high) IS NOT NULL, note {HEADLINE} "
        "AND method = ? AND cohort = 'cross_validated' AND n > 0",
        method,
    )
    for wanted in METRICS[method].split():
        [(is_filled, note)] = [row[1:] for row in rows if row[0] == wanted]
        reasons = [reason for part, reason in WITHHELD.items() if part in wanted]
        assert is_filled or any(reason in note for reason in reasons), wanted


def test_a_headline_figure_stands_once_and_known_groups_differ(demo):
    assert demo.study.rows(f"SELECT method, cohort, metric {HEADLINE} GROUP BY ALL HAVING count(*) > 1") == []
    [(p,)] = demo.study.rows(f"SELECT value {HEADLINE} AND metric = 'known_groups_p' AND cohort = 'cross_validated'")
    assert 0 < p < 0.05


def test_every_method_has_a_page_with_figures_that_opens_in_a_browser(demo):
    figures = open_report_pages(list(demo.study.output.glob("reports/*.html")))
    methods = {method for (method,) in demo.study.rows("SELECT method FROM method_status")}
    assert {path.stem for path, count in figures.items() if count} == {*methods, "trial-analysis"}
