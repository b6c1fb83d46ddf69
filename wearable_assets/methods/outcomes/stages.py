"""The stages of the outcome models."""

from collections.abc import Iterator

from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_FEATURES, ACTIGRAPHY_SUMMARY
from wearable_assets.methods.outcomes import tables
from wearable_assets.methods.outcomes.cohort import read_cohort
from wearable_assets.methods.outcomes.model import OutcomeModels
from wearable_assets.methods.outcomes.scoring import model_outcomes
from wearable_assets.methods.outcomes.screen import correlations
from wearable_assets.methods.outcomes.settings import ClassifierSettings, OutcomesSettings, ScreenSettings
from wearable_assets.preprocess.tables import WEAR_SUMMARY
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.stage import CohortStage, Method, Note, Output
from wearable_assets.stages.training import trained


def screen(data: CohortData, settings: ScreenSettings) -> Iterator[Output]:
    found = correlations(read_cohort(data), data.visits, settings.min_correlation_subjects)
    yield tables.OUTCOME_CORRELATIONS.rows(found)
    if found.is_empty():
        yield Note(f"Correlations need {settings.min_correlation_subjects} subjects with scores that differ.")


PREDICTIONS = CohortStage(
    tables=(
        tables.OUTCOME_PREDICTIONS,
        tables.OUTCOME_FEATURES,
        tables.OUTCOME_COMPARISONS,
        tables.OUTCOMES_MODEL,
        tables.OUTCOMES_METRICS,
    ),
    reads=(ACTIGRAPHY_FEATURES, ACTIGRAPHY_SUMMARY, WEAR_SUMMARY),
    settings=ClassifierSettings,
    version=4,
    function=trained(model_outcomes, OutcomeModels, tables.OUTCOMES_MODEL),
)
CORRELATIONS = CohortStage(
    tables=(tables.OUTCOME_CORRELATIONS,),
    reads=(ACTIGRAPHY_FEATURES, ACTIGRAPHY_SUMMARY),
    settings=ScreenSettings,
    version=2,
    function=screen,
)

METHOD = Method(
    name=tables.NAME,
    title="Outcome models",
    rank=6,
    settings=OutcomesSettings,
    stages=(CORRELATIONS, PREDICTIONS),
    visit_headline=(("outcome_predictions", "probability", "Probability"),),
    report="wearable_assets.methods.outcomes.report",
    headline=(
        ("auc_diagnosis_ensemble", "AUC for stroke against TIA"),
        ("auc_disability_ensemble", "AUC for disability"),
    ),
)
