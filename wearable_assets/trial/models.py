"""The models that Python computes. They take their turn among the SQL models, which may read them."""

from collections.abc import Callable
from dataclasses import dataclass

from wearable_assets.stages.table import Rows, Table
from wearable_assets.study.load import Study
from wearable_assets.trial import analysis, methods_text, schedule, tables


@dataclass(frozen=True)
class PythonModel:
    """`function` is given the study, and a function that returns any of the tables in `reads` by name."""

    table: Table
    reads: tuple[str, ...]
    function: Callable[[Study, schedule.Read], Rows]


PYTHON_MODELS = (
    PythonModel(tables.PLANNED_VISITS, schedule.READS, schedule.planned_visits),
    PythonModel(tables.TREATMENT_EFFECTS, analysis.READS, analysis.treatment_effects),
    PythonModel(tables.PARTICIPANT_FLOW, analysis.READS, analysis.participant_flow),
    PythonModel(tables.TRIAL_METHODS, methods_text.READS, methods_text.trial_methods),
)
