"""The page of sleep, activity and wrist temperature, and the actogram on a visit's page."""

from wearable_assets.methods.actigraphy.report.cohort import chapters
from wearable_assets.methods.actigraphy.report.visit import visit_chapters

__all__ = ["chapters", "visit_chapters"]
