"""A study as Dagster definitions."""

from pathlib import Path

import dagster as dg

from wearable_assets import catalog
from wearable_assets.engine.edition import table_names
from wearable_assets.engine.project import steps_of
from wearable_assets.pipeline.jobs import Jobs
from wearable_assets.pipeline.naming import Names
from wearable_assets.pipeline.resources import session_resource
from wearable_assets.pipeline.schedules import nightly
from wearable_assets.pipeline.sensors import arrivals
from wearable_assets.pipeline.specs import Graph
from wearable_assets.store.sql_models import load_models
from wearable_assets.study.settings import Settings, load_settings

Definitions = dg.Definitions


def jobs_of(study: Path, settings: Settings) -> Jobs:
    sql_models = [model for model in load_models(study, table_names()) if model.name]
    return Jobs(Graph(Names(settings.key_prefix), steps_of(settings), sql_models))


def build_definitions(study: Path, output: Path | None) -> dg.Definitions:
    settings = load_settings(study, catalog.sections())
    jobs = jobs_of(study, settings)
    triggers = dg.Definitions(schedules=[nightly(jobs, settings)], sensors=[arrivals(jobs, study, output)])
    return dg.Definitions.merge(jobs.definitions(session_resource(study, output)), triggers)
