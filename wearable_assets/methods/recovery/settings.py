"""The [recovery] section of study.toml."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wearable_assets.section import ModelSection, Section

Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]


class FeatureSettings(Section):
    """From a wrist's signal to its features. A frozen model needs all of these unchanged."""

    rate_hz: float = Field(30.0, ge=10, le=100, description="The rate that the signal is resampled to.")
    min_source_rate_hz: float = Field(20.0, gt=0, description="A wrist that was recorded more slowly is skipped.")
    band_hz: tuple[Positive, Positive] = Field((0.25, 2.5), description="The edges of the band-pass filter.")
    filter_order: int = Field(4, ge=1, le=8, description="The Butterworth filter's order. It runs forward and back.")
    shortest_movement_s: float = Field(1.0, ge=0.5, le=10, description="The shortest linear movement.")
    longest_movement_s: float = Field(5.0, ge=0.5, le=30, description="The longest linear movement.")
    movement_pause_s: float = Field(
        1.0, ge=0, le=10, description="The search starts again this long after a window stopped growing."
    )
    linear_share: Share = Field(
        0.82, description="A movement is linear while its first principal component holds more of the variance."
    )
    min_activity_g: Positive = Field(0.0045, description="The activity index that a movement must exceed.")
    clear_movement_g: Positive = Field(
        0.02, description="The RMS acceleration that makes a movement clear: five times the noise of a 10 mg sensor."
    )
    min_segment_samples: int = Field(3, ge=3, le=30, description="Segments of fewer samples are dropped.")
    profile_points: int = Field(20, ge=12, le=100, description="The length that velocity profiles are resampled to.")
    basis_functions: int = Field(5, ge=1, le=10, description="The principal components that describe the profiles.")
    cluster_sample: int = Field(
        1000,
        ge=100,
        le=3000,
        description="The most profiles of a wrist and direction that the clustering is fitted on.",
    )
    cluster_radius: Positive = Field(
        0.1, description="Profiles, each of mean 1, are neighbours when their RMS difference is at most this."
    )
    cluster_core_share: Share = Field(
        0.1, description="A profile with this share as neighbours is dense. The radius grows until this share is dense."
    )
    histogram_bins: int = Field(
        24, ge=4, le=100, description="The bins on each axis of the histograms of a segment against the next."
    )
    density_levels: tuple[Share, ...] = Field(
        (0.25, 0.5, 0.75, 0.9, 0.95),
        min_length=2,
        description="The shares of those histograms whose densest regions are measured.",
    )
    min_segments: int = Field(10, ge=2, description="The features of a set with fewer segments are null.")
    half_window_min: float = Field(
        30.0, ge=0.1, description="The windows that go in turn to the odd and the even half, for reliability."
    )

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        if not self.band_hz[0] < self.band_hz[1] < self.rate_hz / 2:
            raise ValueError("band_hz must rise, and stay under half of rate_hz")
        if self.shortest_movement_s > self.longest_movement_s:
            raise ValueError("shortest_movement_s must not exceed longest_movement_s")
        return self

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.rate_hz)


class ScaleSettings(Section):
    """What is known of the clinical scales."""

    scale_icc: Share = Field(0.965, description="The ICC of the clinical scales, from which their SEM and MDC come.")
    target: str | None = Field(
        None, description='The scale to train on, such as "fma_ue" or one of [scales]. Default: ARAT, else FMA-UE.'
    )

    def named_scales(self) -> tuple[str, ...]:
        return (self.target,) if self.target else ()


class PruningSettings(ScaleSettings):
    """What a feature must show, in a training fold, to enter the model."""

    feature_rule: Literal["robust", "paper"] = Field(
        "robust",
        description='"robust" takes the better features that hold over wear times and sensors. "paper" takes those of '
        "the paper's that meet the next four settings, and may find none.",
    )
    min_icc: float = Field(0.75, ge=-1, le=1, description="The ICC(3,1) between the halves that a feature needs.")
    min_rho: float = Field(0.75, ge=0, le=1, description="The |ρ| with each clinical scale that a feature needs.")
    min_rho_change: float = Field(
        0.4, ge=-1, le=1, description="The ρ between its first-to-last change and each scale's that a feature needs."
    )
    min_auc: float = Field(0.7, ge=0, le=1, description="The AUC for each scale's responders that a feature needs.")
    share_of_best_rho: float = Field(
        0.5, gt=0, le=1, description="Under the robust rule, the share of the best feature's |ρ| that a feature needs."
    )
    max_correlation: float = Field(
        0.9, gt=0, le=1, description="Under the paper's rule, of two features with a greater |r| the better stays."
    )
    min_change_subjects: int = Field(
        6, ge=3, description="With fewer patients who have repeat visits, the criteria on change are left out."
    )


class BiomarkerSettings(PruningSettings, ModelSection):
    """Training, cross-validation and scoring."""

    min_movements: int = Field(30, ge=1, description="A wrist, or a half, with fewer movements gets no score.")
    penalties: tuple[Positive, ...] = Field(
        (0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0),
        min_length=1,
        description="Under the paper's rule, the L2 penalties that the inner loop chooses from.",
    )
    max_variance_ratio: float = Field(
        10.0, ge=0, le=1e6, description="The most that the random intercept's variance may be, in residual variances."
    )
    max_leave_one_out_subjects: int = Field(
        200, ge=4, description="With more training subjects, grouped k-fold takes over from leave-one-subject-out."
    )
    max_training_subjects: int = Field(
        1000, ge=4, description="With more, every second or third trains the model, and so on. All are scored."
    )
    folds: int = Field(10, ge=4, description="The number of folds of grouped k-fold.")
    range_margin_sd: float = Field(
        2.0, ge=0, description="A score is flagged when a feature lies this many SDs beyond its training range."
    )
    min_wear_h: Positive = Field(1.8, description="A score from less wear is not trusted: 2 hours, less a short gap.")
    max_noise_mg: Positive = Field(12.0, description="A score from a noisier sensor is not trusted. Stated at 30 Hz.")
    model_wear_h: Positive | None = Field(
        None, description="For a frozen model of release 0.1: the usual hours of wear in the visits that trained it."
    )
    model_noise_mg: Positive | None = Field(
        None, description="For such a model: the noise_mg of segment_features in those visits."
    )

    def fold_count(self, subjects: int) -> int:
        return subjects if subjects <= self.max_leave_one_out_subjects else self.folds


class TrialSettings(Section):
    """The trial that the planner simulates."""

    trial_means: tuple[float, float] = Field(
        (0.0, 0.333), description="The mean change on the clinical scale in the control and the treated arm."
    )
    trial_sds: tuple[Positive, Positive] = Field(
        (1.0, 1.0), description="The SD of that change in the two arms, in the unit of trial_means."
    )
    trial_error_share: float = Field(
        0.035, ge=0, lt=1, description="The share of that variance that is measurement error, for the sober case."
    )
    trial_alpha: Share = Field(0.05, description="The level of the two-sided Welch test.")
    trial_power: Share = Field(0.8, description="The power that the sample size must reach.")
    trial_simulations: int = Field(10_000, ge=100, le=1_000_000, description="The trials simulated for each size.")
    trial_max_per_arm: int = Field(
        250, ge=2, le=10_000, description="Every size of an arm up to this is tried; beyond it, steps of 3%."
    )


class ValidationSettings(ScaleSettings, TrialSettings):
    """The validation and the trial planner."""

    severity_arat: tuple[float, float] = Field(
        (21, 42), description="The highest ARAT that counts as severe, and as moderate. The rest is mild."
    )
    compensation_column: str | None = Field(
        None, description="A column of visits.csv with a score of compensatory movement, to compare with."
    )

    @model_validator(mode="after")
    def _severities_are_in_order(self) -> Self:
        if not 0 <= self.severity_arat[0] < self.severity_arat[1] < 57:
            raise ValueError("severity_arat must be two rising ARAT scores, from 0 to under 57")
        return self

    def named_columns(self) -> tuple[str, ...]:
        """The columns of visits.csv that the study must keep for this method."""
        return (self.compensation_column,) if self.compensation_column else ()


class RecoverySettings(ValidationSettings, BiomarkerSettings, FeatureSettings):
    """A biomarker of upper-limb recovery from the segments of everyday movements (Wang and others)."""

    verdict_rho: Share = Field(
        0.75, description="For the report: the ρ with the scale that counts as agreement (the paper's bar)."
    )
    verdict_icc: Share = Field(
        0.75, description="For the report: the ICC that counts as reliable (good, by Koo and Li 2016)."
    )
    verdict_rho_change: Share = Field(
        0.4, description="For the report: the ρ between changes that counts as responsive (the paper's bar)."
    )
    wear_icc: Share = Field(
        0.9, description="For the report: the ICC that enough wear must reach (excellent, by Koo and Li 2016)."
    )
