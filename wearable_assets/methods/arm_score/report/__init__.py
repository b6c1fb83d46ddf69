"""The arm score's page, and its panel on the page of a visit."""

from wearable_assets.methods.arm_score.report.study import chapters
from wearable_assets.methods.arm_score.report.visit import findings, tracks, visit_chapters

__all__ = ["chapters", "findings", "tracks", "visit_chapters"]
