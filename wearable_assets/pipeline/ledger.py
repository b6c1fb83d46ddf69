"""What Dagster has on record for a study's assets, so that it is told only what is news to it."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import dagster as dg

from wearable_assets.pipeline.specs import CLINICAL_TABLES, RAW_FILES, RAW_FOLDER, Asset, Lineage
from wearable_assets.store.fingerprint import fingerprint

# Dagster tells what is stale from these tags. It sets them itself only for outputs, which have one data version for
# all partitions of a run, and exist only for the assets that were selected.
DATA_VERSION = "dagster/data_version"
_CODE_VERSION = "dagster/code_version"
_INPUT_VERSION, _INPUT_CURSOR = "dagster/input_data_version", "dagster/input_event_pointer"
_MATERIALIZATION, _OBSERVATION = dg.DagsterEventType.ASSET_MATERIALIZATION, dg.DagsterEventType.ASSET_OBSERVATION
_PAGE = 500
_SOURCES = frozenset({CLINICAL_TABLES, RAW_FILES, RAW_FOLDER})


class AssetLedger:
    """Each asset's latest events, read when they are first asked for and kept current as new ones are logged.

    The partition of an asset that has none is None.
    """

    def __init__(self, instance: dg.DagsterInstance, lineage: Lineage) -> None:
        self.instance, self.lineage, self.names = instance, lineage, lineage.names
        self._versions: dict[str, dict[str | None, str]] = {}
        self._observed: dict[str, Mapping[str, int]] = {}
        self._statuses: dict[str, dict[str | None, object]] = {}
        self._red: dict[str, set[str | None]] = {}
        self._digests: dict[str, str] = {}

    @cached_property
    def _recorded(self) -> set[str]:
        """The assets that have any event. This one query spares several for each of the others."""
        names = {*self.lineage.assets, *(name for asset in self.lineage.assets.values() for name in asset.inputs)}
        records = self.instance.get_asset_records([self.names.key(name) for name in names | _SOURCES])
        return {record.asset_entry.asset_key.path[-1] for record in records}

    def _is_partitioned(self, name: str) -> bool:
        return name == RAW_FILES or (name in self.lineage.assets and self.lineage.assets[name].task.per_visit)

    def _latest(self, name: str, kind: dg.DagsterEventType) -> Iterator[dg.EventLogRecord]:
        """The latest event of this kind for each partition."""
        key = self.names.key(name)
        fetch = self.instance.fetch_observations if kind == _OBSERVATION else self.instance.fetch_materializations
        if not self._is_partitioned(name):
            yield from fetch(key, limit=1).records
            return
        ids = list(self.instance.get_latest_storage_id_by_partition(key, kind).values())
        for start in range(0, len(ids), _PAGE):
            yield from fetch(dg.AssetRecordsFilter(key, storage_ids=ids[start : start + _PAGE]), limit=_PAGE).records

    def _versions_of(self, name: str) -> dict[str | None, str]:
        if name not in self._recorded:
            return self._versions.setdefault(name, {})
        if name not in self._versions:
            kind = _MATERIALIZATION if name in self.lineage.assets else _OBSERVATION
            if self._is_partitioned(name):  # the one tag that Dagster has an index of
                tags = self.instance.event_log_storage.get_latest_tags_by_partition(
                    self.names.key(name), kind, [DATA_VERSION]
                )
                self._versions[name] = {partition: own[DATA_VERSION] for partition, own in tags.items()}
            else:
                latest = [record.event_log_entry.tags or {} for record in self._latest(name, kind)]
                self._versions[name] = {None: latest[0].get(DATA_VERSION, "")} if latest else {}
        return self._versions[name]

    def version(self, name: str, partition: str | None = None) -> str:
        """A data version, or "" for none. That of all the partitions of an asset is a digest of theirs."""
        versions = self._versions_of(name)
        if self._is_partitioned(name):
            if partition:
                return versions.get(partition, "")
            if name not in self._digests:
                self._digests[name] = fingerprint(versions)
            return self._digests[name]
        return versions.get(None, "")

    def provenance(self, asset: Asset, partition: str | None, made_from: str) -> dict[str, str]:
        """The tags for a result with this fingerprint, given its inputs as Dagster has them now.

        The data version is the fingerprint and then a digest of the other tags, so it tells if any of them is news.
        """
        tags = {_CODE_VERSION: asset.code_version}
        for name in asset.inputs:
            tags[f"{_INPUT_VERSION}/{self.names.key(name).to_user_string()}"] = self.version(name, partition) or "NULL"
        return tags | {DATA_VERSION: f"{made_from}-{fingerprint(tags)[:8]}"}

    def was_observed(self, name: str, partition: str | None) -> bool:
        """Whether an observation may have given it another status than its materialization did."""
        if partition and name not in self._observed:
            self._observed[name] = self.instance.get_latest_storage_id_by_partition(self.names.key(name), _OBSERVATION)
        return partition is None or partition in self._observed[name]

    def status(self, name: str, partition: str | None) -> object:
        """The status in its latest event."""
        if name not in self._statuses:
            records = [*self._latest(name, _MATERIALIZATION), *self._latest(name, _OBSERVATION)]
            events = (record.asset_event for record in sorted(records, key=lambda record: record.storage_id))
            self._statuses[name] = {event.partition: _status_in(event) for event in events if event}
        return self._statuses[name].get(partition)

    def cursors(self, asset: Asset) -> dict[str, str]:
        """The tags that say that every event so far is older than this result."""
        cursor = str(self.instance.event_log_storage.get_maximum_record_id() or "NULL")
        return {f"{_INPUT_CURSOR}/{self.names.key(name).to_user_string()}": cursor for name in asset.inputs}

    def red(self, name: str) -> set[str | None]:
        """The partitions, or None for the whole asset, that a run was to materialize before it failed."""
        if name not in self._red:
            key, found = self.names.key(name), set[str | None]()
            planned = name in self._recorded and self.instance.get_latest_planned_materialization_info(key)
            if planned and self._is_partitioned(name):
                keys = self.instance.get_dynamic_partitions(str(self.names.partitions.name))
                shown = self.instance.get_status_by_partition(key, keys, self.names.partitions) or {}
                found.update(partition for partition, status in shown.items() if status and status.value == "FAILED")
            elif planned:
                run, done = self.instance.get_run_by_id(planned.run_id), self.instance.fetch_materializations(key, 1)
                if run and run.is_failure and not any(r.storage_id > planned.storage_id for r in done.records):
                    found.add(None)
            self._red[name] = found
        return self._red[name]

    def note(self, event: dg.AssetMaterialization | dg.AssetObservation) -> None:
        name = event.asset_key.path[-1]
        self._statuses.get(name, {})[event.partition] = _status_in(event)
        if version := (event.tags or {}).get(DATA_VERSION):
            self._versions_of(name)[event.partition] = version
            self._digests.pop(name, None)
            self._red.get(name, set()).discard(event.partition)


def _status_in(event: dg.AssetMaterialization | dg.AssetObservation) -> object:
    return event.metadata["status"].value if "status" in event.metadata else None


def stored_form(kind: str, **fields: object) -> Any:
    """A part of an event that Dagster exports no class for, made from the form in which it stores one."""
    return dg.deserialize_value(json.dumps({"__class__": kind, **fields}))
