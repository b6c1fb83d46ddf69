"""What a release holds, in a form that tells what has changed since the one before."""

import json
from collections.abc import Mapping

import polars as pl

from wearable_assets.engine.plan import Plan
from wearable_assets.engine.tables import RELEASE_CHANGES
from wearable_assets.reports.wording import flat_settings
from wearable_assets.stages.table import Rows
from wearable_assets.store.dataset import Dataset
from wearable_assets.store.fingerprint import fingerprint, frame_fingerprint
from wearable_assets.version import VERSION

Contents = dict[str, dict[str, str]]


def contents(plan: Plan, datasets: Mapping[str, Dataset]) -> Contents:
    def read(name: str) -> pl.DataFrame:
        return datasets[name].scan().collect()

    def rows(name: str, *ids: str) -> dict[str, str]:
        return {
            "/".join(row[i] for i in ids): json.dumps(
                {k: v for k, v in row.items() if v is not None and k not in ids}, default=str
            )
            for row in read(name).iter_rows(named=True)
        }

    scores = read("arm_scores").partition_by("subject_id", "visit_id", as_dict=True)
    return {
        "recordings": {
            str(key): fingerprint(visit.samples.fingerprint, visit.hidden_wrist)
            for key, visit in plan.visits.items()
            if visit.samples
        },
        "visit_status": {f"{s}/{v}": status for s, v, status, *_ in read("visit_status").iter_rows()},
        "subject": rows("subjects", "subject_id"),
        "visit": rows("visits", "subject_id", "visit_id"),
        "arm_scores": {"/".join(map(str, key)): frame_fingerprint(frame) for key, frame in scores.items()},
        "method_status": dict(read("method_status").select("method", "status").iter_rows()),
        "model": dict(read("models").filter("is_current").select("method", "model_id").iter_rows()),
        "setting": flat_settings(plan.project.settings.as_json()),
        "sql_model": {model.query.source: fingerprint(model.query.text) for model in plan.project.sql_models},
        "version": {"wearable-assets": VERSION},
    }


def changes(before: Contents, after: Contents) -> Rows:
    records = []
    for kind, now in after.items():
        then = before.get(kind, {})
        for name in sorted(then.keys() | now.keys()):
            if then.get(name) != now.get(name):
                change = "added" if name not in then else "removed" if name not in now else "changed"
                records.append(
                    {
                        "kind": kind,
                        "name": name,
                        "change": change,
                        "value_before": then.get(name),
                        "value_after": now.get(name),
                    }
                )
    return RELEASE_CHANGES.rows(records)
