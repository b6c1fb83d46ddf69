"""The columns of the clinical tables, with the descriptions that become the warehouse's comments."""

from collections.abc import Mapping
from typing import NamedTuple


class Scale(NamedTuple):
    """A clinical scale that runs from `lowest` to `highest`."""

    name: str
    highest: float
    meaning: str
    higher_is_better: bool = True
    lowest: float = 0
    mdc: float | None = None
    control_score: float | None = None

    @property
    def description(self) -> str:
        return f"{self.meaning} ({self.lowest:g} to {self.highest:g})."


SCORES: Mapping[str, Scale] = {
    "arat": Scale("ARAT", 57, "Action Research Arm Test of the affected arm; higher is better"),
    "fma_ue": Scale("FMA-UE", 66, "Fugl-Meyer Assessment of the affected upper extremity; higher is better"),
    "mrs": Scale("mRS", 6, "Modified Rankin Scale; higher is more disabled", False),
    "gad7": Scale("GAD-7", 21, "Generalized Anxiety Disorder scale; higher is more anxious", False),
    "phq2": Scale("PHQ-2", 6, "Patient Health Questionnaire, two items; higher is more depressed", False),
    "fq_agoraphobia": Scale("FQ agoraphobia", 40, "Fear Questionnaire, agoraphobia; higher is more avoidant", False),
    "fq_social": Scale("FQ social phobia", 40, "Fear Questionnaire, social phobia; higher is more avoidant", False),
    "fq_specific": Scale(
        "FQ specific phobia", 40, "Fear Questionnaire, specific phobia; higher is more avoidant", False
    ),
}

SUBJECT_COLUMNS: Mapping[str, str] = {
    "subject_id": "The subject's id, as text.",
    "cohort": "The group by which the settings choose who trains and who tests a model; all where none is given.",
    "condition": "stroke, tia, control, or monitored: someone whose state is not known yet, who enters no metric.",
    "affected_side": "The arm that the stroke affects: left, right or both. Null where neither is, or it is unknown.",
    "dominant_side": "The dominant arm: left or right.",
    "age": "Age in years.",
    "sex": "female, male or other.",
    "site": "Where the subject was enrolled.",
    "treatment_arm": "The group that the subject was randomised to, as text. Null if they were not.",
}

VISIT_COLUMNS: Mapping[str, str] = {
    "subject_id": "The subject, as in subjects.",
    "visit_id": "The visit, unique within its subject.",
    "week": "Weeks since the stroke, or since the study's baseline. It puts a subject's visits in order.",
    "start_time": "Samples before this instant are dropped. It also dates a file that has no clock.",
    "end_time": "Samples from this instant on are dropped.",
    "onset": "When the stroke began, where that is known.",
    "timezone": "The time zone that the devices were worn in: the visit's own, else its site's, else the study's.",
    "has_recording": "Whether any device file belongs to the visit.",
    **{name: scale.description for name, scale in SCORES.items()},
}

ARM_SCORE_COLUMNS: Mapping[str, str] = {
    "subject_id": "The subject, as in subjects.",
    "visit_id": "The visit during whose recording the arm was examined.",
    "time": "When the arm was examined.",
    "nihss_arm": "The NIHSS motor item of the affected arm, from 0 (no drift) to 4 (no movement).",
}

# The columns that are read from each table of the study folder, and those of them that it must have.
TABLE_COLUMNS: Mapping[str, tuple[str, ...]] = {
    "subjects": tuple(SUBJECT_COLUMNS),
    "visits": tuple(name for name in VISIT_COLUMNS if name != "has_recording"),
    "arm_scores": tuple(ARM_SCORE_COLUMNS),
    "recordings": ("path", "subject_id", "visit_id", "wrist", "timezone"),
    "exclusions": ("subject_id", "visit_id", "wrist", "reason", "start_time", "end_time", "entered_by", "entered_on"),
    "corrections": ("subject_id", "visit_id", "wrist", "correction", "seconds", "reason", "entered_by", "entered_on"),
    "sleep_diary": ("subject_id", "visit_id", "in_bed", "out_of_bed"),
    "watches": ("device_id", "subject_id", "visit_id", "wrist", "start_time", "end_time", "bed"),
}
REQUIRED_COLUMNS: Mapping[str, tuple[str, ...]] = {
    "subjects": ("subject_id", "condition"),
    "visits": ("subject_id", "visit_id"),
    "arm_scores": tuple(ARM_SCORE_COLUMNS),
    "recordings": ("path", "subject_id", "visit_id", "wrist"),
    "exclusions": ("subject_id",),
    "corrections": ("subject_id", "visit_id", "correction"),
    "sleep_diary": TABLE_COLUMNS["sleep_diary"],
    "watches": ("device_id", "subject_id", "visit_id", "wrist"),
}
