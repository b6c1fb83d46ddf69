"""The stroke alarm's page, and its panel on the page of a visit."""

from wearable_assets.methods.stroke_alarm.report.study import chapters
from wearable_assets.methods.stroke_alarm.report.visit import findings, tracks, visit_chapters

__all__ = ["chapters", "findings", "tracks", "visit_chapters"]
