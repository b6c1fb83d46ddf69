"""What a trial can have as an endpoint. Each is a column of `analysis_visits`."""

from collections.abc import Mapping
from typing import NamedTuple

from wearable_assets.study.settings import Settings


class Endpoint(NamedTuple):
    """label: its name in a sentence. methods: the sections of study.toml that it needs; none for a clinical one."""

    label: str
    methods: tuple[str, ...] = ()


WEARABLE_ENDPOINTS: Mapping[str, Endpoint] = {
    "biomarker": Endpoint("the recovery biomarker", ("recovery",)),
    "acceleration_ratio": Endpoint("the ratio of the wrists' mean acceleration", ("recovery",)),
    "use_ratio": Endpoint("the use ratio", ("arm_use",)),
    "magnitude_ratio": Endpoint("the magnitude ratio", ("arm_use",)),
    "variation_ratio": Endpoint("the variation ratio", ("arm_use",)),
    "bilateral_magnitude": Endpoint("bilateral magnitude", ("arm_use",)),
    "jerk_asymmetry": Endpoint("jerk asymmetry", ("arm_use",)),
    "awake_use_ratio": Endpoint("the use ratio while awake", ("arm_use", "actigraphy")),
    "awake_use_share": Endpoint("the affected arm's share of waking time in use", ("arm_use", "actigraphy")),
    "arm_score": Endpoint("the estimated arm score", ("arm_score",)),
    "sleep_h": Endpoint("hours of sleep", ("actigraphy",)),
    "sleep_efficiency": Endpoint("sleep efficiency", ("actigraphy",)),
    "mvpa_min": Endpoint("daily minutes of moderate or vigorous activity", ("actigraphy",)),
    "enmo_mg": Endpoint("mean acceleration (ENMO)", ("actigraphy",)),
    "interdaily_stability": Endpoint("interdaily stability", ("actigraphy",)),
    "intradaily_variability": Endpoint("intradaily variability", ("actigraphy",)),
}


def possible_endpoints(settings: Settings) -> dict[str, Endpoint]:
    """By column: those of the recordings, the clinical scales, and the columns that the visits keep."""
    kept = {name: Endpoint(name) for name in settings.tables.visits.keep}
    scales = {name: Endpoint(scale.name) for name, scale in settings.clinical_scales.items()}
    return {**kept, **scales, **WEARABLE_ENDPOINTS}
