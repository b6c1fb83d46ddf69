"""The recovery biomarker's page, and its panel on a visit's page."""

from wearable_assets.methods.recovery.report.page import chapters
from wearable_assets.methods.recovery.report.visit import courses, findings, tracks, visit_chapters

__all__ = ["chapters", "courses", "findings", "tracks", "visit_chapters"]
