"""The page of sleep, activity and wrist temperature, and the actogram on a visit's page."""

from wearable_assets.methods.actigraphy.report.cohort import chapters
from wearable_assets.methods.actigraphy.report.visit import tracks, visit_chapters

__all__ = ["chapters", "tracks", "visit_chapters"]
