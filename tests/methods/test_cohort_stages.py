"""What keeps the cohort stages' memory from growing with the hours recorded."""

from wearable_assets import catalog
from wearable_assets.stages.stage import CohortStage


def test_no_cohort_stage_is_given_samples_segments_or_epochs():
    stages = [stage for method in catalog.with_signal() for stage in method.stages if isinstance(stage, CohortStage)]
    large = {table.name for stage in stages for table in stage.reads if table.large}
    # The first is of one size for each wrist, and the second is thinned while it is read.
    assert large == {"segment_features", "day_features", "asymmetry_windows"}
