"""What the audit trail gains from a release: how the study now differs from what the trail last recorded."""

import getpass
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from wearable_assets.engine import in_force
from wearable_assets.engine.plan import Plan
from wearable_assets.reports.wording import flat_settings
from wearable_assets.stages.table import Rows
from wearable_assets.store.audit import AUDIT_TRAIL, read_trail
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.releases import Release
from wearable_assets.version import VERSION

_THING = ["kind", "subject_id", "visit_id", "name"]
_STATE = ["value_after", "reason", "entered_by", "entered_on"]
_SCHEMA = {name: AUDIT_TRAIL.schema[name] for name in (*_THING, *_STATE)}
_IN_FORCE = "in force"
_NOT_KNOWN = ""  # of a file that is being copied, or can't be read: the trail keeps what it had


def extended_trail(plan: Plan, release: Release, model_ids: Mapping[str, str]) -> Rows:
    """model_ids: each method's current model."""
    trail = read_trail(plan.project.output)
    new = _changes(trail, plan, model_ids).with_columns(
        position=pl.int_range(1, pl.len() + 1) + pl.lit(trail["position"].max() or 0),
        release_id=pl.lit(release.release_id),
        released_at=release.created_at,
        refreshed_by=pl.lit(_account(), pl.String),
    )
    return AUDIT_TRAIL.rows(pl.concat([trail, AUDIT_TRAIL.rows(new).frame]))


def unreleased_changes(plan: Plan) -> list[str]:
    """The inputs that differ from those of the last release, in words."""
    changed = _changes(read_trail(plan.project.output), plan, {}).filter(pl.col("kind") != "model")
    whose = pl.concat_str("subject_id", "visit_id", separator="/", ignore_nulls=True).replace("", None)
    return changed.select(pl.concat_str("name", whose, separator=" of ", ignore_nulls=True)).to_series().to_list()


def _changes(trail: pl.DataFrame, plan: Plan, model_ids: Mapping[str, str]) -> pl.DataFrame:
    last = trail.unique(_THING, keep="last").drop_nulls("value_after").select(*_THING, before=pl.struct(_STATE))
    study = plan.project.study
    times = pl.col("time").dt.to_string("%Y-%m-%d %H:%M:%S%:z")
    now = pl.concat(
        [
            pl.DataFrame([*_files(plan), *_decisions(plan), *_configuration(plan, model_ids)], _SCHEMA),
            _cells(study.subjects, ["subject_id"]),
            _cells(study.visits.drop("has_recording"), ["subject_id", "visit_id"]),
            study.arm_scores.group_by("subject_id", "visit_id", name="nihss_arm at " + times)
            .agg(value_after=pl.col("nihss_arm").sort().cast(pl.String).str.join(", "))
            .with_columns(kind=pl.lit("clinical_value")),
        ],
        how="diagonal",
    ).unique(_THING, keep="last")
    before = pl.col("before").struct
    return (
        now.join(last, on=_THING, how="full", coalesce=True, nulls_equal=True)
        .filter(pl.any_horizontal(pl.col(name).ne_missing(before.field(name)) for name in _STATE))
        .filter(pl.col("value_after").ne_missing(_NOT_KNOWN))
        .with_columns(value_before=before.field("value_after"))
        .sort(_THING)
    )


def _cells(table: pl.DataFrame, ids: list[str]) -> pl.DataFrame:
    values = pl.struct(pl.exclude(ids).cast(pl.String).name.prefix("."))  # a user's column may have any name
    cells = table.select(*ids, values.struct.unnest()).unpivot(
        index=ids, variable_name="name", value_name="value_after"
    )
    return cells.drop_nulls("value_after").with_columns(pl.col("name").str.slice(1), kind=pl.lit("clinical_value"))


def _files(plan: Plan) -> Iterator[dict[str, Any]]:
    assert plan.found
    for key, files in plan.found.files.items():
        for file in files:
            is_known = file.source_path not in plan.found.unsettled and not file.sha256.startswith("unread")
            value = "a live stream" if file.grows else file.sha256 if is_known else _NOT_KNOWN
            yield {"kind": "file", **key._asdict(), "name": file.source_path, "value_after": value}


def _decisions(plan: Plan) -> Iterator[dict[str, Any]]:
    def of_wrist(wrist: str | None) -> str:
        return f" of the {wrist} wrist" if wrist else ""

    for row in in_force.exclusions(plan).frame.iter_rows(named=True):
        ends = ((word, row[column]) for word, column in (("from", "start_time"), ("until", "end_time")))
        when = "".join(f" {word} {time.isoformat(' ')}" for word, time in ends if time)
        yield row | {"kind": "exclusion", "name": row["kind"] + of_wrist(row["wrist"]) + when, "value_after": _IN_FORCE}
    for each in plan.project.study.corrections:
        value = _IN_FORCE if each.seconds is None else f"{each.seconds:.15g}"
        name = each.correction + of_wrist(each.wrist)
        yield vars(each) | vars(each.entry) | {"kind": "correction", "name": name, "value_after": value}


def _configuration(plan: Plan, model_ids: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    project = plan.project
    own_sql = (model.query for model in project.sql_models if model.query.source.startswith("sql/"))
    for kind, values in (
        ("setting", flat_settings(project.settings.as_json())),
        ("model", model_ids),
        ("software", {"wearable-assets": VERSION} | {query.source: fingerprint(query.text) for query in own_sql}),
    ):
        yield from ({"kind": kind, "name": name, "value_after": value} for name, value in values.items())


def _account() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None
