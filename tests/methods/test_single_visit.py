"""Every method on one visit with no clinical score, as an analysis without a study has it."""

from functools import cache

import numpy as np
import pytest

from tests.methods.arm_score import studies as arm_score
from tests.methods.outcomes import studies as outcomes
from tests.methods.stroke_alarm import studies as stroke_alarm
from tests.running import run_cohort, run_visit, stack
from tests.signals import VISIT, visit_tables
from wearable_assets import catalog
from wearable_assets.samples import WRISTS, concatenate
from wearable_assets.simulate.wearer import Person, Wearing, wrist_samples
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.model import Model
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame

METHODS = catalog.with_signal()[2:]


@cache
def models():
    controls = [stroke_alarm.person(f"C{i}", stroke_alarm.made_up(2, i)) for i in range(2)]
    term = {"feature": "distance_primary_entire_median", "slope": 1, "sign": 1, "mean": 0, "sd": 1, "low": 0, "high": 1}
    biomarker = {"intercept": 0, "terms": [term], "penalty": 1, "variance_ratio": 0}
    return {
        "stroke_alarm": stroke_alarm.model_of(stroke_alarm.run_study(controls, operating_points=(), validated=False)),
        "arm_score": arm_score.model_of(arm_score.run_study(arm_score.graded(2, "T"))),
        "recovery": Model("recovery", biomarker, {}, ()),
        "outcomes": Model("outcomes", {"targets": {}, "disability_above_mrs": 0}, {}, ()),
    }


@cache
def per_visit(recording):
    """Each method's per-visit outcome."""
    if recording == "moment":
        wrists = dict.fromkeys(WRISTS, np.tile([0.0, 0, 1], (60, 1)))
    else:
        worn = WRISTS if recording == "both" else [recording]
        wrists = {wrist: concatenate(list(wrist_samples(Person(), Wearing(hours=0.3), wrist))) for wrist in worn}
    tables = visit_tables(wrists, 30.0)
    return {method.name: run_visit(method, method.settings(), VISIT, tables) for method in METHODS}


def analysed(recording, side, frozen):
    """Each method's outcome. A method's tables are there for those that follow."""
    subjects = subjects_frame([{"subject_id": VISIT.key.subject_id, "condition": "stroke", "affected_side": side}])
    visits, found, tables = visits_frame([VISIT.key._asdict()]), {}, {}
    for method in METHODS:
        own = per_visit(recording)[method.name]
        facts = ({VISIT.key: own.skipped} if own.skipped else {}, models().get(method.name) if frozen else None)
        found[method.name] = run_cohort(
            method,
            method.settings(),
            tables | stack({VISIT.key: own}),
            lambda sources, facts=facts: CohortData(subjects, visits, arm_scores_frame([]), sources, *facts),
        )
        tables = found[method.name].tables
    return found


def test_with_frozen_models_a_visit_gets_its_results():
    found = analysed("both", "left", frozen=True)
    for method, table in (
        ("stroke_alarm", "stroke_alarm_summary"),
        ("recovery", "biomarker_scores"),
        ("arm_score", "arm_score_summary"),
    ):
        assert found[method].skipped is None
        assert found[method][table].select("basis", "model_id").rows() == [("frozen", models()[method].model_id)]
    assert "No visit has actigraphy features" in found["outcomes"].skipped


def test_without_them_the_published_thresholds_score_and_the_rest_ask_for_a_model():
    found = analysed("both", "left", frozen=False)
    assert found["arm_score"]["arm_score_summary"]["score_published"].count() == 1
    assert found["arm_use"]["arm_use_summary"]["use_ratio"].count() == 1
    for method in ("stroke_alarm", "recovery"):
        assert found[method].skipped.endswith("or name a frozen model.")


def test_a_week_of_actigraphy_gets_the_outcomes_of_a_frozen_model_or_asks_for_one():
    alone = outcomes.noise(1, twice=0)
    alone.visits[0] |= {"mrs": None, "gad7": None}
    assert alone.run().skipped.endswith("or name a frozen model.")
    frozen = outcomes.model_of(outcomes.noise(8, twice=0).run(max_features=1))
    assert alone.run(frozen=frozen)["outcome_predictions"]["probability"].count() == 2 * 5


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize(
    ("recording", "side", "method", "reason"),
    [
        ("both", None, "recovery", "affected_side is neither left nor right"),
        ("right", "left", "recovery", "the affected wrist is missing"),
        ("right", "right", "stroke_alarm", "the left wrist has no recording"),
        ("moment", "left", "arm_score", "5 of a window's 10 minutes"),
    ],
)
def test_a_visit_that_lacks_something_is_told_what(recording, side, method, reason, frozen):
    outcome = analysed(recording, side, frozen)[method]
    assert reason in outcome.skipped
