"""The names with which another package adds a method or a file format. docs/plugins.md shows how.

These stay the same between releases. A plug-in should import nothing else from `wearable_assets`.
"""

from wearable_assets.errors import InputError, Skipped
from wearable_assets.preprocess.grid import Stretch, on_grid, paired
from wearable_assets.preprocess.periods import WearPeriod
from wearable_assets.preprocess.signal import WristSignal, both_wrists, wrist_signals
from wearable_assets.preprocess.tables import SIGNAL_TABLES, WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.reports.blocks import WRIST_COLOURS, Chapter, Listing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.samples import Samples
from wearable_assets.section import MethodSection, ModelSection, Section
from wearable_assets.stages.inputs import CohortData, VisitData
from wearable_assets.stages.metrics import Metric, metrics_table
from wearable_assets.stages.model import model_table
from wearable_assets.stages.stage import CohortStage, Method, Note, VisitStage
from wearable_assets.stages.table import INSTANT, SUBJECT_ID, VISIT_ID, WRIST, Column, Rows, Table
from wearable_assets.stages.training import Parameters, Training, trained, validate
from wearable_assets.stats.estimate import Estimate
from wearable_assets.study.visit import VisitKey

__all__ = [
    "INSTANT",
    "SIGNAL_TABLES",
    "SUBJECT_ID",
    "VISIT_ID",
    "WEAR_DAYS",
    "WEAR_SUMMARY",
    "WRIST",
    "WRIST_COLOURS",
    "Chapter",
    "CohortData",
    "CohortStage",
    "Column",
    "Estimate",
    "InputError",
    "Listing",
    "Method",
    "MethodSection",
    "Metric",
    "ModelSection",
    "Note",
    "Parameters",
    "Plot",
    "Reader",
    "Results",
    "Rows",
    "SampleStream",
    "Samples",
    "Section",
    "Skipped",
    "Stretch",
    "Table",
    "Text",
    "Training",
    "VisitData",
    "VisitKey",
    "VisitStage",
    "WearPeriod",
    "WristSignal",
    "both_wrists",
    "metrics_table",
    "model_table",
    "on_grid",
    "paired",
    "trained",
    "validate",
    "wrist_signals",
]
