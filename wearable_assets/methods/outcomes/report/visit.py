"""The outcome models' panel on a visit's page."""

import polars as pl

from wearable_assets.methods.outcomes.tables import ENSEMBLE, GROUPS, OUTCOME_PREDICTIONS
from wearable_assets.methods.outcomes.targets import class_names
from wearable_assets.reports.blocks import Block, Chapter, Listing, Text
from wearable_assets.reports.results import Results
from wearable_assets.study.visit import VisitKey


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    rows = results.of_visit(OUTCOME_PREDICTIONS, key)
    if rows.is_empty():
        return []
    records = []
    for (target,), own in rows.group_by("target", maintain_order=True):
        if own["probability"].is_null().all():
            continue
        by_model = dict(own.select("feature_group", "probability").iter_rows())
        classes, observed = class_names(str(target)), own["observed"][0]
        records.append(
            {
                "Probability of": f"{target}: {classes[1]}",
                **{group.capitalize(): by_model[group] for group in (ENSEMBLE, *GROUPS)},
                "Observed": None if observed is None else classes[observed],
                "Basis": own["basis"].drop_nulls()[0].replace("_", "-"),
            }
        )
    blocks: list[Block] = []
    if records:
        caption = (
            "Each model's probability, from 0 to 1, if both classes were equally common. It ranks visits for research, "
            "and is neither a diagnosis nor a risk."
        )
        blocks.append(Listing(caption, pl.DataFrame(records, infer_schema_length=None)))
    if far := rows.filter("outside_training_range")["target"].unique(maintain_order=True).to_list():
        text = f"A feature lies far outside the training range of a model of {' and '.join(far)}, which extrapolates."
        blocks.append(Text(text, caution=True))
    for (reason,), own in rows.drop_nulls("reason").group_by("reason", maintain_order=True):
        targets, groups = (", ".join(own[name].unique(maintain_order=True)) for name in ("target", "feature_group"))
        blocks.append(Text(f"No probability of {targets} ({groups}). {reason}"))
    return [Chapter("Outcome models", blocks)]
