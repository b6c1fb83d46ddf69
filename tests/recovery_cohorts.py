"""Studies for the recovery biomarker's cohort stages, with made-up features whose relation to ARAT is known."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl

from tests.running import run_cohort
from wearable_assets.methods.recovery.settings import RecoverySettings
from wearable_assets.methods.recovery.stages import METHOD
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.model import Model
from wearable_assets.study.columns import SCORES
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame

INFORMATIVE = ("rises_a", "rises_b", "falls")
QUICK = {"trial_simulations": 200, "trial_max_per_arm": 20}


def run_study(subjects, visits, features, frozen=None, tables=None, stages=None, scales=SCORES, **settings):
    """The cohort stages, or the first few of them, on records of subjects and visits and a `segment_features` frame."""
    people, occasions = subjects_frame(subjects), visits_frame(visits)
    empty = {table.name: table.empty() for stage in METHOD.stages for table in stage.reads}
    keys = {"subject_id": pl.lit(None, pl.String), "visit_id": pl.lit(None, pl.String)}
    empty = {name: frame.with_columns(**keys).clear() for name, frame in empty.items()}
    outcome = run_cohort(
        METHOD if stages is None else replace(METHOD, stages=METHOD.stages[: 1 + stages]),
        RecoverySettings(**settings),
        empty | (tables or {}) | {"segment_features": features},
        lambda sources: CohortData(people, occasions, arm_scores_frame([]), sources, frozen=frozen, scales=scales),
    )
    outcome.tables |= {
        "subjects": people,
        "visits": occasions,
        "validation_metrics": outcome.tables.get("recovery_metrics"),
    }
    return outcome


def model_of(outcome):
    return Model.from_json(outcome["recovery_model"]["content"].item())


@dataclass
class Study:
    subjects: list
    visits: list
    features: pl.DataFrame

    def run(self, **options):
        return run_study(self.subjects, self.visits, self.features, **QUICK | options)

    def only(self, subject_ids):
        return Study(
            [row for row in self.subjects if row["subject_id"] in subject_ids],
            [row for row in self.visits if row["subject_id"] in subject_ids],
            self.features.filter(pl.col("subject_id").is_in(list(subject_ids))),
        )

    def with_visits(self, change):
        return Study(self.subjects, [visit | change(visit) for visit in self.visits], self.features)


def made_up_study(patients=12, controls=4, chronic=0, weeks=(2, 6, 12), noise_features=5, seed=0):
    """Three features follow a hidden ability, one of them downward. Every other patient recovers."""
    rng = np.random.default_rng(seed)
    names = [*INFORMATIVE, *(f"noise_{i}" for i in range(noise_features))]
    subjects, visits, frames = [], [], []
    groups = (("P", "subacute", patients), ("H", "healthy", controls), ("C", "chronic", chronic))
    for letter, cohort, count in groups:
        for number in range(count):
            control, side = cohort == "healthy", ("left", "right")[number // 2 % 2]
            subject = {"subject_id": f"{letter}{number:02}"}
            subjects.append(
                subject
                | {"cohort": cohort, "condition": "control" if control else "stroke", "dominant_side": "right"}
                | {"affected_side": None if control else side, "age": rng.integers(40, 85)}
                | {"sex": "female" if number % 3 else "male"}
            )
            start, gain = rng.uniform(0, 0.6), rng.uniform(0.3, 0.4) if number % 2 else rng.uniform(0, 0.05)
            for place, week in enumerate(weeks[:1] if control else weeks):
                ability = 1.0 if control else start + gain * place / max(len(weeks) - 1, 1)
                visit = subject | {"visit_id": f"week{week}"}
                scores = {"arat": round(57 * ability), "fma_ue": round(66 * ability), "compensation": 1 - ability}
                visits.append(visit | {"week": week} | ({} if control else scores))
                for wrist in ("left", "right"):
                    own = ability if control or wrist == side else 1.0
                    true = np.append(own * np.array([1, 2, -1]) + 3, np.zeros(noise_features))
                    true += rng.normal(0, 0.08, len(names)) * np.where(np.arange(len(names)) == 1, 2, 1)
                    odd, even = true + rng.normal(0, 0.03, (2, len(names)))
                    use = 100 * (own + rng.uniform(0.1, 0.6)) + rng.normal(0, 5, 2)
                    values = [[*(odd + even) / 2, use.mean(), 800, 2], [*odd, use[0], 400, 1], [*even, use[1], 400, 1]]
                    rows = {
                        "half": np.repeat(["all", "odd", "even"], len(names) + 3),
                        "feature": [*names, "use_intensity", "movement_count", "recorded_h"] * 3,
                        "value": np.ravel(values),
                    }
                    frames.append(pl.DataFrame(visit | {"wrist": wrist} | rows))
    return Study(subjects, visits, pl.concat(frames, rechunk=True))


@cache
def full_outcome():
    study, rng = made_up_study(chronic=5), np.random.default_rng(1)
    ratios = pl.DataFrame(
        {"subject_id": v["subject_id"], "visit_id": v["visit_id"], "use_ratio": v["arat"] / 99 + rng.uniform(0.1, 0.5)}
        for v in study.visits
        if v["subject_id"].startswith("P")
    )
    return study.run(test=["chronic"], compensation_column="compensation", tables={"arm_use_summary": ratios})


@cache
def degenerate_outcomes():
    """Studies that lack something. `sparse` has no repeat visit, man, control, FMA-UE, week or second half."""
    sparse = made_up_study(controls=0, weeks=(2,)).with_visits(lambda _: {"fma_ue": None, "week": None})
    sparse.subjects = [subject | {"sex": "female"} for subject in sparse.subjects]
    sparse.features = sparse.features.filter(pl.col("half") != "even")
    patients, frozen = made_up_study(patients=5, controls=0), {"frozen": model_of(full_outcome()), "model": "m.json"}
    return {
        "sparse": sparse.run(),
        "three subjects": patients.only({"P00", "P01", "P02"}).run(**frozen),
        "equal scores": patients.with_visits(lambda _: {"arat": 19, "fma_ue": 19}).run(**frozen),
        "no scores": patients.with_visits(lambda _: {"arat": None, "fma_ue": None}).run(**frozen),
        "no cases": made_up_study(patients=0).run(**frozen),
    }
