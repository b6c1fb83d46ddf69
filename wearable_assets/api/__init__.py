"""The methods on recordings and arrays, without a study folder. `wearable_assets` exports these names."""

from wearable_assets.api.analysing import analyse
from wearable_assets.api.analysis import Analysis, Status
from wearable_assets.api.recording import Recording, read_recording

__all__ = ["Analysis", "Recording", "Status", "analyse", "read_recording"]
