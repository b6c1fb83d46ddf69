"""Small simulated studies, and refreshing them in this process without Dagster."""

from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

import duckdb

from wearable_assets import catalog
from wearable_assets.engine import refresh as engine
from wearable_assets.engine.graph import EVERYTHING, Selection
from wearable_assets.engine.tables import declared_tables
from wearable_assets.engine.workers import NoWorkers
from wearable_assets.simulate.cohorts.community import community_cohort
from wearable_assets.simulate.cohorts.rehabilitation import healthy_cohort, subacute_cohort
from wearable_assets.simulate.cohorts.ward import ward_cases, ward_controls
from wearable_assets.simulate.plan import StudyPlan
from wearable_assets.simulate.study import write_study

AT_ONCE = {"refresh": {"settle_s": 0}}
# These say when and how a release was made, so two equal studies differ in them.
BOOKKEEPING = {"release": None, "release_changes": None, "audit_trail": None}
LARGE = {name for name, table in declared_tables().items() if table.large and "visit_id" in table.schema}


@dataclass
class Study:
    root: Path
    failures: list = field(default_factory=list)

    @property
    def output(self):
        return self.root / "output"

    @property
    def warehouse(self):
        return self.output / "warehouse.duckdb"

    def refresh(self, workers=None, selection=EVERYTHING, **options):
        """The engine's refresh. Returns the stages that it ran, as {"subject/visit" or "cohort": [names]}."""
        with patch.object(engine, "start_workers", lambda *_: workers or NoWorkers()):
            outcome = engine.refresh(self.root, None, engine.Options(**options), selection)
        self.failures, build = outcome.failures, outcome.build
        cohort = [stage.name for stage in build.plan.project.stages if stage.name in build.computed]
        return {str(key): list(stages) for key, stages in outcome.visits.items()} | (
            {"cohort": cohort} if cohort else {}
        )

    def publish(self, workers=None, **options):
        """The same up to the warehouse. Drawing the report would double the time."""
        return self.refresh(workers, Selection(["warehouse"]), **options)

    def rows(self, sql, *params):
        with duckdb.connect(str(self.warehouse.resolve()), read_only=True) as connection:
            return connection.sql(sql, params=params).fetchall()

    def status(self):
        """{"subject/visit": (status, message)}"""
        rows = self.rows("SELECT subject_id || '/' || visit_id, status, message FROM visit_status")
        return {key: (status, message) for key, status, message in rows}

    def tables(self):
        """Every table's content, without what says when it was made."""
        found = {}
        with duckdb.connect(str(self.warehouse.resolve()), read_only=True) as connection:
            for (name,) in connection.sql("SHOW TABLES").fetchall():
                if BOOKKEEPING.get(name, "") is not None:
                    frame = connection.table(name).pl()
                    if name in LARGE:  # a release that grew from the one before has its new visits last
                        frame = frame.sort("subject_id", "visit_id", maintain_order=True)
                    found[name] = frame.drop("computed_at", "created_at", strict=False)
        return found

    def edit(self, name, old, new):
        text = (self.root / name).read_text()
        assert old in text
        (self.root / name).write_text(text.replace(old, new))

    def append(self, name, text):
        with (self.root / name).open("a") as file:
            file.write(text)


def assert_same_tables(ours, theirs):
    assert ours.keys() == theirs.keys()
    assert not (differing := [name for name in ours if not ours[name].equals(theirs[name])]), differing


def tiny_study(root, controls=2, patients=1, hours=0.3, sections=("arm_use",)):
    """Controls H001... and patients S001..., each with one visit of two .gt3x files."""
    subjects = (*healthy_cohort(controls, hours), *subacute_cohort(patients, (1,), hours))
    write_study(root, StudyPlan(subjects, {**{name: {} for name in sections}, **AT_ONCE}, "Tiny", "Europe/London"))
    return Study(root)


def study_of_every_method(root):
    subjects = (
        *subacute_cohort(5, (1, 4, 24), 1.5),
        *healthy_cohort(3, 1.5),
        *ward_controls(4, 5.0),
        *ward_cases(4, 3.0),
        *community_cohort(1, 0, days=3),
    )
    home, ward, community = ({"cohorts": names} for names in (["subacute", "healthy"], ["ward"], ["community"]))
    cohorts = {"recovery": home, "arm_use": home, "actigraphy": community, "outcomes": community}
    sections = {method.name: cohorts.get(method.name, ward) for method in catalog.methods()}
    write_study(root, StudyPlan(subjects, sections | AT_ONCE, "Every method", "Europe/London"))
    return Study(root)
