"""The recovery biomarker outside the laboratory, by our rule and the paper's: `python -m benchmarks.recovery`.

It prints the tables of docs/recovery.md. All is simulated but the real arms, which need WEARABLE_REFERENCE_DATA.
"""

import argparse
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.stats import spearmanr

from benchmarks.findings import table
from benchmarks.real_arms import REAL_HZ, healthy_arms
from wearable_assets.methods.recovery.amounts import AMOUNTS, NOISE_MG, RECORDED_H
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.pruning import Examples, is_candidate
from wearable_assets.methods.recovery.settings import RecoverySettings
from wearable_assets.methods.recovery.tables import SEGMENT_FEATURES
from wearable_assets.methods.recovery.training import fit_biomarker
from wearable_assets.methods.recovery.trust import caution
from wearable_assets.methods.recovery.validity import reliability
from wearable_assets.methods.recovery.wrist import analyse_wrist
from wearable_assets.preprocess.grid import on_grid
from wearable_assets.samples import FloatArray, Samples
from wearable_assets.simulate.cohorts.rehabilitation import subacute_cohort
from wearable_assets.simulate.plan import SubjectPlan
from wearable_assets.simulate.sensor import as_recorded
from wearable_assets.simulate.wearer import wrist_samples

RULES = {rule: RecoverySettings(feature_rule=rule) for rule in ("robust", "paper")}
FRESH_COHORTS = 10  # of the same size, since any ρ of 20 patients is a little too low
CHANGES: Mapping[str, Mapping[str, Any]] = {
    **{f"{hours} h of wear": {"hours": hours} for hours in (1, 2, 4, 8)},
    **{f"{noise_mg} mg of noise": {"noise_g": noise_mg / 1000} for noise_mg in (2, 7, 10, 16)},
}


@dataclass(frozen=True)
class Cohort:
    """Patients with the same number of visits: their (halves, visits, names) features, and each visit's ARAT."""

    names: Sequence[str]
    values: FloatArray
    arat: FloatArray
    visits_each: int = 1

    @property
    def subject(self) -> Any:
        return np.arange(len(self.arat)) // self.visits_each

    def of(self, rows: Any) -> "Cohort":
        return replace(self, values=self.values[:, rows], arat=self.arat[rows])

    def fit(self, settings: RecoverySettings) -> Biomarker | None:
        columns = [i for i, name in enumerate(self.names) if name not in AMOUNTS and is_candidate(name, settings)]
        scales = {"arat": self.arat, "fma_ue": np.full(len(self.arat), np.nan)}
        examples = Examples(self.values[..., columns], self.subject, self.subject, self.subject < 0, scales)
        return fit_biomarker(examples, [self.names[i] for i in columns], settings).biomarker

    def columns(self, names: Iterable[str]) -> FloatArray:
        return self.values[..., [self.names.index(name) for name in names]]

    def scores(self, model: Biomarker | None) -> FloatArray:
        """(halves, visits), NaN without a model."""
        return model.score(self.columns(model.features)) if model else np.full(self.values.shape[:2], np.nan)

    def cross_validated(self, settings: RecoverySettings) -> FloatArray:
        own = (self.subject == subject for subject in np.unique(self.subject))
        return np.hstack([self.of(rows).scores(self.of(~rows).fit(settings)) for rows in own])

    def flagged(self, model: Biomarker, settings: RecoverySettings) -> float:
        hours, noise_mg = self.columns([RECORDED_H, NOISE_MG])[0].T
        outside = model.is_far_outside(self.columns(model.features)[0], settings.range_margin_sd)
        rows = pl.DataFrame({RECORDED_H: hours, NOISE_MG: noise_mg, "outside_training_range": outside})
        return float(rows.select(caution(model, settings).is_not_null().mean()).item())


def measured(wrists: Iterable[tuple[Iterable[Samples], float]], arat: Sequence[float], visits_each: int = 1) -> Cohort:
    """A cohort from each visit's samples and their rate."""
    frames = [
        next(
            rows.frame
            for rows in analyse_wrist(on_grid(samples, rate_hz, 30.0), "left", RULES["robust"])
            if rows.table is SEGMENT_FEATURES
        )
        for samples, rate_hz in wrists
    ]
    by_half = [[frame.filter(half=half) for frame in frames] for half in ("all", "odd", "even")]
    values = np.array([[frame["value"].to_numpy() for frame in half] for half in by_half])
    return Cohort(by_half[0][0]["feature"].to_list(), values, np.array(arat, float), visits_each)


def simulated(subjects: Sequence[SubjectPlan], **changes: Any) -> Cohort:
    worn = [(s.person, replace(v.wearing, **changes)) for s in subjects for v in s.visits if v.wearing]
    wrists = ((wrist_samples(p, wearing, p.affected_side or "left"), wearing.sample_rate_hz) for p, wearing in worn)
    arat = [float(visit.columns["arat"] or 0) for subject in subjects for visit in subject.visits]
    return measured(wrists, arat, len(subjects[0].visits))


def trained(cohort: Cohort, settings: RecoverySettings) -> Biomarker:
    """With its MDC, and the wear and noise that it was trained on."""
    if (model := cohort.fit(settings)) is None:
        raise SystemExit(f"No feature passed the {settings.feature_rule} rule. Try another seed.")
    scores = dict(zip(("score", "score_odd", "score_even"), cohort.cross_validated(settings), strict=True))
    mdc = reliability(pl.DataFrame({"subject_id": cohort.subject, **scores}, nan_to_null=True), "score")["mdc"].value
    wear_h, noise_mg = np.median(cohort.columns([RECORDED_H, NOISE_MG])[0], axis=0)
    return model.model_copy(update={"mdc": mdc, "wear_h": wear_h, "noise_mg": noise_mg})


def biases(seed: int, patients: int, reference: str | None) -> Iterator[str]:
    """Models that are trained on 24 hours at 4 mg score other patients, as trained and with one thing changed."""
    training = simulated(subacute_cohort(patients, (1, 12), 24, seed))
    models = {rule: trained(training, settings) for rule, settings in RULES.items()}
    others = subacute_cohort(patients, (1, 12), 24, seed + 1)

    def row(name: str, before: Cohort, after: Cohort, summary: Any) -> list[str]:
        shifts = [(after.scores(m)[0] - before.scores(m)[0]) / (m.mdc or np.nan) for m in models.values()]
        flagged = [after.flagged(models[rule], RULES[rule]) for rule in RULES]
        return [name, "{:z.2f} ({:z.2f})".format(*map(summary, shifts)), "{:.0%} ({:.0%})".format(*flagged)]

    usual = simulated(others)
    rows = [row(name, usual, simulated(others, **change), np.nanmean) for name, change in CHANGES.items()]
    if reference:
        arms = [xyz for both in healthy_arms(Path(reference)) for xyz in both]
        clean, noisy = (measured((([as_recorded(xyz, REAL_HZ, g)], REAL_HZ) for xyz in arms), []) for g in (0, 1e-4))
        rows.append(row("Real arms, 0.1 mg added: the largest", clean, noisy, lambda shifts: np.abs(shifts).max()))
    mdcs, rhos = (
        [m.mdc or np.nan for m in models.values()],
        [_rho(usual.scores(m)[0], usual.arat) for m in models.values()],
    )
    yield "MDC {:.3f} ({:.3f}); ρ in the other patients {:.2f} ({:.2f}).".format(*mdcs, *rhos)
    yield table(["Scored with", "Mean bias, in MDCs", "Flagged"], rows)


def ordinary(rng: np.random.Generator, patients: int, best_rho: float, visits_each: int = 1) -> Cohort:
    """136 made-up features in 8 families. The families' true ρ with ARAT run from `best_rho` down to none."""
    n = patients * visits_each

    def normal(*shape: int) -> FloatArray:  # most of which a patient's visits share
        return 0.8 * rng.normal(size=(patients, *shape)).repeat(visits_each, axis=0) + 0.6 * rng.normal(
            size=(n, *shape)
        )

    ability, r = normal(), np.repeat(2 * np.sin(np.pi * best_rho / 6) * np.linspace(1, 0, 8), 17)
    own = 0.6 * normal(1) + 0.64 * normal(8).repeat(17, axis=1) + 0.48 * normal(136)
    whole, half = r * ability[:, None] + np.sqrt(1 - r**2) * own, rng.normal(0, 0.2, (n, 136))
    names = [f"feature{number}" for number in range(136)]
    return Cohort(names, np.array([whole, whole + half, whole - half]), 28 + 10 * ability, visits_each)


def _rho(scores: FloatArray, arat: FloatArray) -> float:
    scored = ~np.isnan(scores)
    return float(spearmanr(scores[scored], arat[scored]).statistic) if scored.sum() > 3 else np.nan


def in_cohorts(patients: int, best_rho: float, visits_each: int, cohorts: int, rule: str, seed: int) -> FloatArray:
    """The means of: no model, the share unscored, the cross-validated ρ, and its lead over ρ in fresh patients."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(cohorts):
        cohort = ordinary(rng, patients, best_rho, visits_each)
        if (model := cohort.fit(RULES[rule])) is None:
            found.append([1, 1, np.nan, np.nan])
            continue
        rho = _rho(scores := cohort.cross_validated(RULES[rule])[0], cohort.arat)
        fresh = (ordinary(rng, patients, best_rho, visits_each) for _ in range(FRESH_COHORTS))
        in_fresh = np.mean([_rho(other.scores(model)[0], other.arat) for other in fresh])
        found.append([0, np.isnan(scores).mean(), rho, rho - in_fresh])
    return np.array(np.ma.masked_invalid(found).mean(axis=0).filled(np.nan))


def small_cohorts(seed: int, cohorts: int) -> str:
    rows = []
    for patients, visits_each in ((20, 1), (20, 3), (40, 1)):
        for best_rho in (0.7, 0.6, 0.0):
            pairs = zip(*(in_cohorts(patients, best_rho, visits_each, cohorts, r, seed) for r in RULES), strict=True)
            shown = ("{:.0%} ({:.0%})",) * 2 + ("{:z.2f} ({:z.2f})",) * 2
            cells = [form.format(*pair).replace("nan", "none") for form, pair in zip(shown, pairs, strict=True)]
            rows.append([f"{patients} × {visits_each}", f"{best_rho:g}", *cells])
    return table(
        ["Patients × visits", "Best true ρ", "No model", "Unscored", "ρ", "ρ less that in fresh patients"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--patients", type=int, default=30, help="who train; as many others are scored")
    parser.add_argument("--cohorts", type=int, default=200, help="of each small size")
    options = parser.parse_args()
    print("Our rule, and the paper's in brackets.")
    for found in biases(options.seed, options.patients, os.environ.get("WEARABLE_REFERENCE_DATA")):
        print(f"\n{found}", flush=True)
    print(f"\n{small_cohorts(options.seed, options.cohorts)}")


if __name__ == "__main__":
    main()
