"""The arm score's stages: indices for each visit, then the model, the scores and their validation."""

from collections.abc import Iterator

from wearable_assets.errors import Skipped
from wearable_assets.methods.arm_score import tables
from wearable_assets.methods.arm_score.indices import arm_indices
from wearable_assets.methods.arm_score.scorer import Scorer
from wearable_assets.methods.arm_score.scoring import score_arms
from wearable_assets.methods.arm_score.settings import ArmScoreSettings, IndexSettings, ScoringSettings
from wearable_assets.preprocess.grid import on_grid, paired
from wearable_assets.preprocess.signal import both_wrists
from wearable_assets.preprocess.tables import RECORDINGS, SIGNAL_TABLES, WEAR_SUMMARY
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import CohortStage, Method, Output, VisitStage
from wearable_assets.stages.training import trained


def arm_index(data: VisitData, settings: IndexSettings) -> Iterator[Output]:
    wrists = both_wrists(data, settings.min_source_rate_hz)
    grids = (on_grid(wrist.for_movement(), wrist.sample_rate_hz, float(settings.rate_hz)) for wrist in wrists)
    windows = arm_indices(paired(*grids), settings)
    yield tables.ARM_INDEX.rows(windows)
    coverage = float(windows["coverage"].to_numpy().max(initial=0))
    if coverage < settings.min_coverage:
        raise Skipped(
            f"It needs {settings.min_coverage * settings.window_min:g} of a window's {settings.window_min} minutes "
            f"with both wrists worn, and has at most {coverage * settings.window_min:.1f}."
        )


METHOD = Method(
    name=tables.NAME,
    title="Arm score",
    rank=3,
    settings=ArmScoreSettings,
    stages=(
        VisitStage(
            tables=(tables.ARM_INDEX,), reads=SIGNAL_TABLES, settings=IndexSettings, version=1, function=arm_index
        ),
        CohortStage(
            tables=(tables.WINDOWS, tables.SUMMARY, tables.MATCHES, tables.METRICS, tables.MODEL),
            reads=(tables.ARM_INDEX, RECORDINGS, WEAR_SUMMARY),
            settings=ScoringSettings,
            version=4,
            function=trained(score_arms, Scorer, tables.MODEL),
            clinical=("subjects", "visits", "arm_scores"),
        ),
    ),
    visit_headline=(
        ("arm_score_summary", "score_published", "NIHSS arm score, by the published thresholds"),
        ("arm_score_summary", "estimated_side", "Weaker side"),
    ),
    report="wearable_assets.methods.arm_score.report",
    headline=(
        ("accuracy_published_xy", "Accuracy of published thresholds"),
        ("accuracy_xy", "Accuracy of fitted thresholds"),
        ("accuracy_svm", "Accuracy of the SVM"),
        ("side_accuracy", "Accuracy of the affected side"),
    ),
)
