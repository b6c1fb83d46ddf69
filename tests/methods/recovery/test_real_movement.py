"""Real movement: healthy arms, weakened by known amounts, and the two real studies as they are."""

import numpy as np
import polars as pl
import pytest

from tests.recovery_cohorts import run_study
from tests.running import run_visit, stack
from tests.signals import VISIT, visit_tables
from tests.weakening import RATE_HZ, healthy_arms, weaken
from wearable_assets.methods.recovery.settings import RecoverySettings
from wearable_assets.methods.recovery.stages import METHOD
from wearable_assets.study.visit import VisitKey

LEVELS = (0.2, 0.4, 0.6, 0.8, 1.0)


def analysed(wrists, rate_hz):
    outcome = run_visit(METHOD, RecoverySettings(), VISIT, visit_tables(wrists, rate_hz))
    outcome.tables = {name: outcome[name] for name in ("movements", "segments", "segment_features")}
    return outcome


def headline_rho(outcome):
    return outcome["recovery_metrics"].filter(pl.col("subgroup").is_null(), metric="rho_arat")["value"].item()


@pytest.mark.slow
def test_the_biomarker_finds_known_weakness_and_not_shuffled_scores(reference_data):
    people = healthy_arms(reference_data)
    sides = dict(zip(people, ["left", "right"] * 2, strict=True))
    outcomes, visits = {}, []
    for subject, side in sides.items():
        for number, level in enumerate(LEVELS):
            key = VisitKey(subject, f"v{number}")
            outcomes[key] = analysed({side: weaken(people[subject][side], RATE_HZ, level)}, RATE_HZ)
            visits.append({**key._asdict(), "arat": round(57 * level)})
    features = stack(outcomes)["segment_features"]
    subjects = [{"subject_id": name, "condition": "stroke", "affected_side": side} for name, side in sides.items()]

    outcome = run_study(subjects, visits, features)
    assert len(outcome["biomarker_scores"]) == 20
    assert headline_rho(outcome) >= 0.8

    rng, fooled = np.random.default_rng(0), 0
    for _ in range(20):
        scores = rng.permutation([visit["arat"] for visit in visits])
        outcome = run_study(subjects, [v | {"arat": s} for v, s in zip(visits, scores, strict=True)], features)
        fooled += outcome.skipped is None and (headline_rho(outcome) or 0) >= 0.5
    assert fooled <= 2


def test_a_healthy_arm_gives_both_sets_and_every_feature(reference_data):
    outcome = analysed({"right": healthy_arms(reference_data)["P2"]["right"]}, RATE_HZ)
    assert outcome["movements"]["duration_s"].is_between(1, 5).all()
    sizes = outcome["segments"].group_by("direction", "segment_set").len()["len"]
    assert len(sizes) == 4
    assert sizes.min() > 100
    assert outcome["segment_features"]["value"].null_count() == 0


def test_short_clips_of_patients_give_features_and_the_model_is_skipped(reference_data):
    outcomes = {}
    for path in sorted((reference_data / "stroke-clips" / "raw").glob("*/*/*")):
        left, right = np.split(pl.read_csv(path, glob=False).to_numpy(), 2, axis=1)
        outcomes[VisitKey(*path.parts[-3:-1])] = analysed({"left": left, "right": right}, 50.0)
    tables = stack(outcomes)
    assert len(outcomes) == 9
    assert tables["movements"].n_unique(["subject_id", "visit_id"]) == 9
    assert tables["segment_features"].filter(feature="distance_primary_entire_median")["value"].count() >= 9
    subjects = pl.read_csv(reference_data / "stroke-clips" / "subjects.csv").to_dicts()
    outcome = run_study(subjects, [key._asdict() for key in outcomes], tables["segment_features"])
    assert outcome.skipped.startswith("There is no wrist to score. Not scored, with fewer than 30 movements")
