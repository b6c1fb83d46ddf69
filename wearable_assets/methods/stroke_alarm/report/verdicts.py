"""What the stroke alarm's figures support."""

import polars as pl

from wearable_assets.methods.judged import judged
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.reports.blocks import MET, NOT_MET, UNDECIDED, Block, Conclusion, Verdict

_PAPER = "Messé et al. 2023"
_QUIET = {
    MET: "False alarms are rare enough.",
    NOT_MET: "False alarms are too frequent.",
    UNDECIDED: "There are too few controls to tell whether false alarms are rare enough.",
}
_QUICK = {
    MET: "Weakness is found within an hour often enough.",
    NOT_MET: "Weakness is too seldom found within an hour.",
    UNDECIDED: "There are too few cases to tell whether weakness is found within an hour often enough.",
}


def verdicts(headlines: pl.DataFrame, settings: StrokeAlarmSettings) -> list[Block]:
    def verdict(claim: str, metric: str, measure: str, setting: str, source: str) -> Verdict:
        bound = {"at_most" if setting.startswith("max_") else "at_least": getattr(settings, setting)}
        figure = judged(headlines.filter(metric=metric), measure)
        return Verdict(claim, *figure, f"stroke_alarm.{setting}", source, **bound)

    quiet = verdict(
        "False alarms are rare", "false_alarms_per_day_mean", "Mean a day", "max_false_alarms_per_day", _PAPER
    )
    quick = verdict(
        "Weakness is found within an hour", "detected_by_60_min_mean", "Mean share", "min_detected_by_60_min", _PAPER
    )
    side = verdict("Alarms name the affected arm", "side_accuracy", "Share", "min_side_accuracy", "our choice")
    return [Conclusion(f"{_QUIET[quiet.outcome]} {_QUICK[quick.outcome]}"), quiet, quick, side]
