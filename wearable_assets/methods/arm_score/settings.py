"""The settings of [arm_score]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from wearable_assets.section import ModelSection, Section


class IndexSettings(Section):
    """What the indices of a visit depend on."""

    rate_hz: int = Field(30, ge=10, le=200, description="The rate of the clock that both wrists are put on.")
    min_source_rate_hz: float = Field(20.0, gt=0, description="A visit that was recorded at a lower rate is skipped.")
    high_pass_hz: float = Field(1.0, ge=0.05, lt=5, description="The cut-off of the filter that takes out gravity.")
    high_pass_order: int = Field(6, ge=1, le=12, description="The order of that Butterworth filter.")
    frame_s: int = Field(2, ge=1, le=10, description="The length of the Hamming frames, of which one starts a second.")
    window_min: int = Field(10, ge=1, le=120, description="The length of the windows that get an index and a score.")
    min_coverage: float = Field(0.5, gt=0, le=1, description="A window with a smaller share of data has no index.")
    moving_sd_mg: float = Field(13.0, gt=0, description="An arm moves in a frame with a higher high-passed SD.")
    min_movement_s: int = Field(10, ge=1, description="A window in which neither arm moves this long has no index.")


class ScoringSettings(IndexSettings, ModelSection):
    """What the scores, the model and their validation depend on."""

    t1_deg: float = Field(30.0, ge=0, le=45, description="An index nearer than this to 45° scores 1.")
    t2_deg: float = Field(40.0, ge=0, le=45, description="An index further than this from 45° scores 3.")
    match_within_min: float = Field(
        15.0, ge=0, le=720, description="A clinician's score belongs to the nearest window that is at most this far."
    )
    grid_step_deg: float = Field(1.0, ge=0.1, le=15, description="The step of the grid on which thresholds are fitted.")
    svm_gamma: float = Field(0.5, gt=0, le=1000, description="γ of the SVMs' radial kernel, on standardised indices.")
    svm_c: float = Field(1.0, gt=0, le=1000, description="The SVMs' cost of an error in training.")
    svm_class_weights: Literal["balanced", "none"] = Field(
        "balanced", description="balanced: a rare score counts as much in training as a common one. none: the paper's."
    )
    random_split_folds: int = Field(
        5, ge=2, le=20, description="The parts of the paper's optimistic split of scores; 5 makes each split 80/20."
    )

    @model_validator(mode="after")
    def _limits_fit(self) -> Self:
        if self.t1_deg > self.t2_deg:
            raise ValueError("t1_deg must not be above t2_deg")
        if self.min_movement_s > 60 * self.window_min - self.frame_s + 1:
            raise ValueError("min_movement_s must fit into window_min")
        return self


class ArmScoreSettings(ScoringSettings):
    """The NIHSS motor-arm item, estimated from both wrists (Kumar et al. 2013)."""

    min_kappa: float = Field(
        0.6, gt=0, lt=1, description="The report asks for this weighted κ: substantial, by Landis and Koch (1977)."
    )
    min_side_accuracy: float = Field(
        0.8, gt=0, lt=1, description="The report asks that the affected side is right this often. It is our choice."
    )
