"""The study behind `wearable demo`: about the smallest in which every method's figures have an interval."""

from dataclasses import dataclass, replace

from wearable_assets.simulate.cohorts.community import community_cohort
from wearable_assets.simulate.cohorts.enrolment import RecordingSite
from wearable_assets.simulate.cohorts.rehabilitation import chronic_cohort, healthy_cohort
from wearable_assets.simulate.cohorts.trial import USUAL_CARE, trial_cohort, with_mishaps
from wearable_assets.simulate.cohorts.ward import ward_cases, ward_controls, ward_onsets
from wearable_assets.simulate.plan import ACTIGRAPH, GENEACTIV, WRISTBAND, StudyPlan

TIMEZONE = "Europe/London"


@dataclass(frozen=True)
class DemoSizes:
    """Subjects in each group, and the length of their recordings. An interval needs six subjects in a group."""

    subacute: int = 20
    subacute_weeks: tuple[int, ...] = (1, 6, 12)
    subacute_hours: float = 2.0
    healthy: int = 6
    chronic: int = 6
    home_hours: float = 2.0

    # At one false alarm a day, the median time to the first can be seen only in controls who are recorded for a day.
    derivation_controls: int = 6
    derivation_control_hours: float = 24.0
    derivation_cases: int = 8
    validation_controls: int = 6
    validation_control_hours: float = 4.0
    validation_cases: int = 6
    validation_onsets: int = 6
    case_hours: float = 3.0
    onset_hours: float = 4.0

    community_strokes: int = 6
    community_tias: int = 6
    community_days: float = 8.0


SIZES = DemoSizes()


def demo_plan(seed: int = 0, sizes: DemoSizes = SIZES) -> StudyPlan:
    """Six cohorts, and settings that give each method its own."""
    geneactiv = replace(GENEACTIV, sample_rate_hz=30.0)
    actigraphs, geneactivs = ((ACTIGRAPH, ACTIGRAPH),), ((geneactiv, geneactiv),)
    north, south = RecordingSite(TIMEZONE, devices=actigraphs), RecordingSite(TIMEZONE, devices=geneactivs)
    home = RecordingSite(TIMEZONE, devices=actigraphs + geneactivs)
    # As in the alarm's paper, the second hospital has other devices than the one that the model learns from.
    derivation = RecordingSite(TIMEZONE, devices=actigraphs, busy_ward=True)
    validation = replace(derivation, devices=(*geneactivs, (ACTIGRAPH, WRISTBAND)))
    sites = {"north": north, "south": south, "west": north}
    subjects = (
        *with_mishaps(trial_cohort(sizes.subacute, sites, sizes.subacute_weeks, sizes.subacute_hours, seed)),
        *healthy_cohort(sizes.healthy, sizes.home_hours, seed, home),
        *chronic_cohort(sizes.chronic, sizes.home_hours, seed, home),
        *ward_controls(sizes.derivation_controls, sizes.derivation_control_hours, seed, derivation, "derivation", "DN"),
        *ward_cases(sizes.derivation_cases, sizes.case_hours, seed, derivation, "derivation", "DS"),
        *ward_controls(sizes.validation_controls, sizes.validation_control_hours, seed, validation, "validation", "VN"),
        *ward_cases(sizes.validation_cases, sizes.case_hours, seed, validation, "validation", "VS"),
        *ward_onsets(sizes.validation_onsets, sizes.onset_hours, seed, validation, "validation", "VO"),
        *community_cohort(
            sizes.community_strokes,
            sizes.community_tias,
            0,
            sizes.community_days,
            seed,
            RecordingSite(TIMEZONE, "bin", 10.0),
        ),
    )
    at_home = {"cohorts": ["subacute", "healthy", "chronic"]}
    ward = {"cohorts": ["derivation", "validation"], "train": ["derivation"], "test": ["validation"]}
    community = {"cohorts": ["community"]}
    return StudyPlan(
        subjects,
        {
            "stroke_alarm": ward,
            "arm_score": ward,
            "recovery": {
                **at_home,
                "train": ["subacute", "healthy"],
                "test": ["chronic"],
                "compensation_column": "compensation",
            },
            "arm_use": at_home,
            "actigraphy": community,
            "outcomes": {**community, "train": ["community"], "permutations": 0},
            "trial": {
                "cohorts": ["subacute"],
                "reference_arm": USUAL_CARE,
                "endpoints": ["biomarker", "use_ratio", "arat"],
                "covariates": ["site"],
                "schedule_weeks": {f"week{week:02}": week for week in sizes.subacute_weeks},
                "blinded": False,
            },
        },
        name="Demo",
        timezone=TIMEZONE,
    )
