"""The outcome models' page, and their panel on a visit's page."""

from wearable_assets.methods.outcomes.report.page import chapters
from wearable_assets.methods.outcomes.report.visit import visit_chapters

__all__ = ["chapters", "visit_chapters"]
