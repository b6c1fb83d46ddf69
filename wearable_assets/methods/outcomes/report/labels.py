"""What the pages call the targets and models."""

from wearable_assets.reports.blocks import BLUE, GREEN, ORANGE, PURPLE

MODEL_COLOURS = {"sleep": BLUE, "activity": ORANGE, "novel": GREEN, "combined": PURPLE, "ensemble": "black"}


def target_label(target: str) -> str:
    return {"diagnosis": "Stroke against TIA", "disability": "Disability"}.get(target, target)
