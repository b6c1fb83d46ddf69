"""The study behind `wearable demo`: about the smallest from which every method's figures can be estimated."""

from dataclasses import dataclass

from wearable_assets.simulate.cohorts.community import community_cohort
from wearable_assets.simulate.cohorts.enrolment import RecordingSite
from wearable_assets.simulate.cohorts.rehabilitation import chronic_cohort, healthy_cohort, subacute_cohort
from wearable_assets.simulate.cohorts.ward import ward_cases, ward_controls, ward_onsets
from wearable_assets.simulate.plan import StudyPlan

TIMEZONE = "Europe/London"


@dataclass(frozen=True)
class DemoSizes:
    """Subjects in each group, and the length of their recordings. An interval needs four subjects in a group."""

    subacute: int = 8
    subacute_weeks: tuple[int, ...] = (1, 4, 12, 24)
    subacute_hours: float = 3.0
    healthy: int = 8
    chronic: int = 6
    home_hours: float = 2.0

    # At one false alarm a day, the median time to the first can be seen only in controls who are recorded for a day.
    derivation_controls: int = 4
    derivation_control_hours: float = 24.0
    derivation_cases: int = 10
    validation_controls: int = 6
    validation_control_hours: float = 4.0
    validation_cases: int = 8
    validation_onsets: int = 4
    case_hours: float = 3.0
    onset_hours: float = 4.0

    community_strokes: int = 6
    community_tias: int = 6
    community_worn_twice: int = 2
    community_days: float = 8.0


SIZES = DemoSizes()


def demo_plan(seed: int = 0, sizes: DemoSizes = SIZES) -> StudyPlan:
    """Six cohorts, and settings that give each method its own."""
    actigraph, geneactiv = RecordingSite(TIMEZONE, "gt3x", 30.0), RecordingSite(TIMEZONE, "bin", 10.0)
    subjects = (
        *subacute_cohort(sizes.subacute, sizes.subacute_weeks, sizes.subacute_hours, seed, actigraph),
        *healthy_cohort(sizes.healthy, sizes.home_hours, seed, actigraph),
        *chronic_cohort(sizes.chronic, sizes.home_hours, seed, actigraph),
        *ward_controls(sizes.derivation_controls, sizes.derivation_control_hours, seed, actigraph, "derivation", "DN"),
        *ward_cases(sizes.derivation_cases, sizes.case_hours, seed, actigraph, "derivation", "DS"),
        *ward_controls(sizes.validation_controls, sizes.validation_control_hours, seed, actigraph, "validation", "VN"),
        *ward_cases(sizes.validation_cases, sizes.case_hours, seed, actigraph, "validation", "VS"),
        *ward_onsets(sizes.validation_onsets, sizes.onset_hours, seed, actigraph, "validation", "VO"),
        *community_cohort(
            sizes.community_strokes,
            sizes.community_tias,
            sizes.community_worn_twice,
            sizes.community_days,
            seed,
            geneactiv,
        ),
    )
    home = {"cohorts": ["subacute", "healthy", "chronic"]}
    ward = {"cohorts": ["derivation", "validation"], "train": ["derivation"], "test": ["validation"]}
    community = {"cohorts": ["community"]}
    return StudyPlan(
        subjects,
        {
            "stroke_alarm": ward,
            "arm_score": ward,
            "recovery": {
                **home,
                "train": ["subacute", "healthy"],
                "test": ["chronic"],
                "compensation_column": "compensation",
            },
            "arm_use": home,
            "actigraphy": community,
            "outcomes": {**community, "train": ["community"], "permutations": 0},
        },
        name="Demo",
        timezone=TIMEZONE,
    )
