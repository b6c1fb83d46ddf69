"""The arm score's page, and its panel on the page of a visit."""

from wearable_assets.methods.arm_score.report.study import chapters
from wearable_assets.methods.arm_score.report.visit import visit_chapters

__all__ = ["chapters", "visit_chapters"]
