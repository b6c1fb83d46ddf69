"""A paper's methods, written from the settings, versions and models that a release really used."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from wearable_assets.stages.table import Rows
from wearable_assets.study.load import Study
from wearable_assets.trial.design import enrolled, trial_of
from wearable_assets.trial.endpoints import possible_endpoints
from wearable_assets.trial.schedule import Read
from wearable_assets.trial.settings import TrialSettings
from wearable_assets.trial.tables import TRIAL_METHODS
from wearable_assets.version import VERSION

READS = ("recordings", "calibration", "models", "corrections_in_force", "exclusions_in_force")
_REFERENCES = {
    "calibration": "van Hees VT, et al. Autocalibration of accelerometer data for free-living physical activity "
    "assessment using local gravity and temperature. J Appl Physiol 2014.",
    "recovery": "Wang, Lang, Stoykov, Bonato and Lee. Wearable-based digital biomarker provides a valid alternative to "
    "traditional clinical measures for post-stroke upper-limb motor recovery.",
    "arm_use": "Neishabouri A, et al. Quantification of acceleration as activity counts in ActiGraph wearable. Sci Rep "
    "2022.",
    "arm_score": "Kumar D, et al. Motor recovery monitoring in post acute stroke patients using wireless accelerometer "
    "and cross-correlation. IEEE EMBC 2013.",
    "actigraphy": "van Hees VT, et al. Estimating sleep parameters using an accelerometer without sleep diary. Sci Rep "
    "2018.",
    "correction": "Kenward MG, Roger JH. Small sample inference for fixed effects from restricted maximum likelihood. "
    "Biometrics 1997.",
}


def trial_methods(study: Study, read: Read) -> Rows:
    if (trial := trial_of(study.settings)) is None:
        return TRIAL_METHODS.rows([])
    text = _Text(study, trial, read)
    parts = [
        ("recordings", " ".join(text.recordings())),
        ("endpoints", " ".join(text.endpoints())),
        ("analysis", " ".join(text.analysis())),
        ("software", f"Data were processed with wearable-assets {VERSION}."),
        *(("reference", f"[{number}] {_REFERENCES[name]}") for number, name in enumerate(text.cited, 1)),
    ]
    written = enumerate((part for part in parts if part[1]), 1)
    return TRIAL_METHODS.rows([{"position": place, "part": part, "text": words} for place, (part, words) in written])


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


class _Text:
    def __init__(self, study: Study, trial: TrialSettings, read: Read) -> None:
        self.cited: list[str] = []
        self._settings, self._trial, self._read = study.settings, trial, read
        self._sections: dict[str, Any] = dict(study.settings.sections)
        self._people = enrolled(study.subjects, trial).filter("randomised")

    def _cite(self, name: str) -> str:
        self.cited += [name] * (name not in self.cited)
        return f"[{self.cited.index(name) + 1}]"

    def _of_participants(self, table: str) -> pl.DataFrame:
        return self._read(table).join(self._people, on="subject_id", how="semi")

    def recordings(self) -> Iterator[str]:
        if self._settings.simulated:
            yield "All data were simulated."
        files = self._of_participants("recordings").drop_nulls("sample_rate_hz")
        if files.is_empty():
            return
        kinds = files.select("format", pl.col("sample_rate_hz").round(1)).unique().sort(pl.all())
        read = _listed([f"{kind} files at {rate_hz:g} Hz" for kind, rate_hz in kinds.rows()])
        yield f"Wrist acceleration was read from {read}."
        wrists = self._of_participants("calibration")
        yield (
            f"Calibration against local gravity {self._cite('calibration')} was applied to "
            f"{wrists['applied'].sum()} of {len(wrists)} recordings."
        )
        wear = self._sections["wear"]
        days = f"{wear.min_valid_days} day{'s' * (wear.min_valid_days != 1)}"
        yield "Time off the wrist and device faults were detected and left out."
        if wear.min_valid_days:
            yield f"A valid visit had at least {days} with {wear.min_hours_per_day:g} h of wear on each wrist."
        else:
            yield "No least time of wear was required."
        corrections = len(self._of_participants("corrections_in_force"))
        exclusions = len(self._of_participants("exclusions_in_force"))
        if corrections or exclusions:
            yield f"Corrections of wrists or clocks numbered {corrections}, and exclusions {exclusions}."

    def endpoints(self) -> Iterator[str]:
        known = possible_endpoints(self._settings)
        chosen = [known[name] for name in self._trial.endpoints]
        if chosen:
            yield f"The endpoints were {_listed([endpoint.label for endpoint in chosen])}."
        for method in dict.fromkeys(method for endpoint in chosen for method in endpoint.methods):
            yield f"{self._of_method(method, self._sections[method])} {self._cite(method)}."
            for model in self._read("models").filter("is_current", method=method).iter_rows(named=True):
                subjects = len({key.partition("/")[0] for key in model["trained_on"]})
                where = f'in the study "{model["study_name"]}", and frozen'
                if not model["is_frozen"]:
                    where = "of this study, each of whom was scored by a model that was trained without them"
                yield f"Its model ({model['model_id']}) was trained on {subjects} subjects {where}."

    def _of_method(self, method: str, section: Any) -> str:
        if method == "recovery":
            rule = (
                "the published features" if section.feature_rule == "paper" else "a subset that is robust to wear time"
            )
            return (
                f"The biomarker was computed from the segments of linear movements, band-passed from "
                f"{section.band_hz[0]:g} to {section.band_hz[1]:g} Hz"
                + ("" if section.model else f", with {rule}")
                + ", after Wang et al."
            )
        return {
            "arm_use": "Arm use was computed from each wrist's activity counts in epochs of one second",
            "arm_score": "The arm score was estimated from the correlation between the axes of each wrist",
            "actigraphy": "Sleep was detected from changes in the angle of the arm, and activity measured as ENMO",
        }[method]

    def analysis(self) -> Iterator[str]:
        trial = self._trial
        if not trial.endpoints:
            return
        were = "will be" if trial.blinded else "were"
        covariates = f", and {_listed(trial.covariates)}" if trial.covariates else ""
        yield (
            f"The arms {were} compared at each visit by a mixed model for repeated measures, fitted by restricted "
            "maximum likelihood with an unstructured covariance. Its terms were the visit, its interactions with the "
            f"arm and with the endpoint's value at the baseline ({trial.baseline}){covariates}."
        )
        yield f"Standard errors and degrees of freedom were those of Kenward and Roger {self._cite('correction')}."
        yield (
            "The model took each randomised participant with a value at the baseline and at a later visit, in the arm "
            "to which they were allocated. Measures from the recordings counted only at valid visits. Missing values "
            "were assumed to be missing at random. Tests were two-sided, and not adjusted for multiplicity."
        )
