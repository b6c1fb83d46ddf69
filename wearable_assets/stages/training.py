"""What all trained methods share: who trains, the folds, held-out cohorts, frozen models and the leakage warning.

A method supplies three functions. `fit` makes a model from examples, `apply` gives a model's results for some rows,
and `metrics` judges one cohort's results. All frames have `subject_id`, and examples also have `visit_id`.
docs/models.md has an example.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Generic, Protocol, Self, TypeVar

import polars as pl
from pydantic import BaseModel, ConfigDict, ValidationError

from wearable_assets.errors import InputError, Skipped
from wearable_assets.section import ModelSection
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import CROSS_VALIDATED, Metric, metric_rows, monitored_subjects, without_monitored
from wearable_assets.stages.model import Model, model_rows
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.table import Table
from wearable_assets.stats.estimate import noted
from wearable_assets.study.visit import VisitKey

HELD_OUT, FROZEN = "held_out", "frozen"
MIN_TRAINING_SUBJECTS = 2  # each must be judged by a model of another
LEAKAGE = "optimistic: subjects with these ids trained the frozen model"


class Fitted(Protocol):
    """What `fit` returns. It turns into plain JSON and back, so that it can be exported."""

    def to_parameters(self) -> dict[str, Any]: ...

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self: ...


class Parameters(BaseModel):
    """The easy way to be `Fitted`: subclass this, and declare the model's numbers as fields."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def to_parameters(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self:
        return cls.model_validate(parameters)


F = TypeVar("F", bound=Fitted)


def with_basis(rows: pl.DataFrame, data: CohortData, settings: ModelSection) -> pl.DataFrame:
    """Adds how each row's subject is judged, which follows from their cohort and whether they are only monitored.

    basis: cross_validated in a training cohort, held_out in any other and for whoever is monitored, and frozen for
        all under a frozen model.
    judged_as: the cohort of their metrics. That is cross_validated for the training cohorts together.
    """
    basis, judged_as, monitored = {}, {}, set(monitored_subjects(data.subjects))
    for subject, cohort in data.subjects.select("subject_id", "cohort").iter_rows():
        trains = settings.trains(cohort) and subject not in monitored
        basis[subject] = FROZEN if data.frozen else CROSS_VALIDATED if trains else HELD_OUT
        judged_as[subject] = CROSS_VALIDATED if basis[subject] == CROSS_VALIDATED else cohort
    return rows.with_columns(basis=_by_subject(basis, pl.String()), judged_as=_by_subject(judged_as, pl.String()))


class Training(Generic[F]):
    """The models of one run of a method, and which of them judges whom. `trained` makes it.

    final: the frozen model or, after `train`, the one of all the examples. Until then None.
    without_fold: for each fold, the model of the other folds. None where they could not train one.
    """

    def __init__(self, method: str, kind: type[F], data: CohortData, settings: ModelSection) -> None:
        self._method, self._data, self._settings = method, data, settings
        self._fold_of: dict[str, int] = {}
        self._trained_on: tuple[str, ...] = ()
        self._failures: list[str] = []
        self.final: F | None = _restored(kind, data.frozen, settings.model) if data.frozen else None
        self.without_fold: dict[int, F | None] = {}

    def examples(self, candidates: pl.DataFrame) -> pl.DataFrame:
        """The candidates that are in a training cohort, with a `fold`. Whole subjects are dealt out in order of id."""
        rows = with_basis(candidates, self._data, self._settings).filter(basis=CROSS_VALIDATED)
        folds = max(self._settings.fold_count(rows["subject_id"].n_unique()), 1)
        return rows.with_columns(fold=(pl.col("subject_id").rank("dense").cast(pl.Int64) - 1) % folds)

    def require(self, candidates: pl.DataFrame, subjects: int, who: str) -> None:
        """Raises `Skipped`, with what to do, unless this many of the candidates' subjects are in a training cohort."""
        if (found := self.examples(candidates)["subject_id"].n_unique()) < subjects:
            known = without_monitored(candidates, self._data.subjects)
            held_out = with_basis(known, self._data, self._settings).filter(basis=HELD_OUT)["judged_as"]
            cohorts = ", ".join(held_out.unique().sort())
            remedy = f"Let a held-out cohort train ({cohorts})" if cohorts else "Add some to the study"
            raise Skipped(
                f"Training needs {subjects} {who}, and the training cohorts have {found}. "
                f"{remedy}, or name a frozen model."
            )

    def train(self, candidates: pl.DataFrame, fit: Callable[[pl.DataFrame], F]) -> None:
        """Fits the final model to the `examples`, and one more without each fold. With a frozen model, does nothing.

        candidates: the rows, of any cohort, that the method could learn from.
        fit: may raise `Skipped`. For the final model that skips the method; for a fold it costs that fold's results.
        """
        if self._data.frozen:
            return
        self.require(candidates, MIN_TRAINING_SUBJECTS, "subjects to learn from")
        examples = self.examples(candidates)
        self.final = fit(examples)
        self._fold_of = dict(examples.select("subject_id", "fold").iter_rows())
        visits = examples.select("subject_id", "visit_id").iter_rows()
        self._trained_on = tuple(sorted({str(VisitKey(*visit)) for visit in visits}))
        for fold in sorted(set(self._fold_of.values())):
            try:
                self.without_fold[fold] = fit(examples.filter(pl.col("fold") != fold))
            except Skipped as reason:
                self.without_fold[fold] = None
                self._failures.append(str(reason))

    def apply(self, apply: Callable[[F, pl.DataFrame], pl.DataFrame], rows: pl.DataFrame) -> pl.DataFrame:
        """The results of the rows in order of subject, with `basis`, `judged_as` and `model_id`.

        Someone who trained is judged, in all their visits, by the model without their fold. All others are judged by
        the final model, whose id every row carries.
        """
        if self.final is None:
            raise RuntimeError("There is no model to apply. Call `train` first.")
        folds = rows.with_columns(fold=_by_subject(self._fold_of, pl.Int64()))
        parts = []
        for (fold,), part in folds.partition_by("fold", as_dict=True, include_key=False).items():
            if (judge := self.without_fold.get(fold, self.final)) is not None:
                parts.append(apply(judge, part))
        results = pl.concat(parts or [apply(self.final, rows.clear())]).sort("subject_id", maintain_order=True)
        return with_basis(results, self._data, self._settings).with_columns(model_id=pl.lit(self.model_id))

    @property
    def model(self) -> Model | None:
        """The final model as it is stored and exported."""
        if self._data.frozen or self.final is None:
            return self._data.frozen
        recipe = self._data.recipe
        return Model(self._method, self.final.to_parameters(), recipe.settings, self._trained_on, recipe.versions)

    @property
    def model_id(self) -> str | None:
        return model.model_id if (model := self.model) else None

    def cautions(self) -> Iterator[Note]:
        """What the method's status must say of its model."""
        if self._failures:
            yield Note(
                f"{len(self._failures)} of {len(self.without_fold)} folds have no model, so their subjects have no "
                f"result. {self._failures[0]}"
            )
        if not (frozen := self._data.frozen):
            return
        for stage, version in self._data.recipe.versions.items():
            if frozen.version_of(stage) < version:
                yield Note(
                    f"The frozen model was trained on an earlier version of {stage} ({frozen.version_of(stage)}, now "
                    f"{version}). Its features are comparable, but results may differ a little from those it gave then."
                )
        if seen := frozen.subjects.intersection(self._data.subjects["subject_id"]):
            yield Note(
                f"The frozen model was trained on {len(seen)} of the subject ids here. If they are the same people, "
                "their cohorts' metrics are optimistic.",
                warning=True,
            )


def trained(
    function: Callable[[Training[F], CohortData, Any], Iterable[Output]], kind: type[F], table: Table
) -> Callable[[CohortData, ModelSection], Iterator[Output]]:
    """A cohort stage's function, from one that also takes a `Training`. It adds the model's row and the cautions.

    kind: the class of what `fit` returns. table: the method's `model_table`.
    """
    return partial(_run, function, kind, table)  # unlike a closure, it can be sent to a worker


def _run(
    function: Callable[[Training[F], CohortData, Any], Iterable[Output]],
    kind: type[F],
    table: Table,
    data: CohortData,
    settings: ModelSection,
) -> Iterator[Output]:
    training, skipped = Training(table.name.removesuffix("_model"), kind, data, settings), None
    try:
        yield from function(training, data, settings)
    except Skipped as reason:
        skipped = reason  # a frozen model stays the study's model while there is nothing to score
    yield model_rows(filter(None, [training.model]), table)
    yield from training.cautions()
    if skipped:
        raise skipped


def validate(
    data: CohortData,
    results: pl.DataFrame,
    metrics: Callable[[str, pl.DataFrame], Iterable[Metric | Output]],
    table: Table,
    model_id: str | None,
) -> Iterator[Output]:
    """The rows of the method's `metrics_table`, for each cohort that the results are `judged_as`.

    There is leakage when a frozen model was trained on any visit of a subject in the cohort. Then all the cohort's
    metrics of the model are marked optimistic.

    metrics: takes a cohort's name and results, without those of monitored people. Whatever it yields besides metrics
        is passed on.
    """
    results = without_monitored(results, data.subjects)
    for cohort in sorted(set(results["judged_as"]), key=lambda name: (name != CROSS_VALIDATED, name)):
        rows, found = results.filter(judged_as=cohort), []
        leaks = data.frozen is not None and not data.frozen.subjects.isdisjoint(rows["subject_id"])
        for output in metrics(cohort, rows):
            if not isinstance(output, Metric):
                yield output
            elif output.of_model:
                estimate = noted(output.estimate, LEAKAGE) if leaks else output.estimate
                found.append(replace(output, estimate=estimate, model_id=model_id))
            else:
                found.append(output)
        yield metric_rows(found, table)


def _by_subject(values: Mapping[str, object], dtype: pl.DataType) -> pl.Expr:
    subjects = pl.Series(list(values), dtype=pl.String)
    return pl.col("subject_id").replace_strict(subjects, pl.Series(list(values.values()), dtype=dtype), default=None)


def _restored(kind: type[F], model: Model, path: str | None) -> F:
    try:
        return kind.from_parameters(model.parameters)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        place = error.errors()[0]["loc"] if isinstance(error, ValidationError) else ()
        raise InputError(
            f"{path or 'The frozen model'}, {'.'.join(map(str, ('parameters', *place)))}: this is not a model of "
            f"{model.method} that this version can apply. Write it again with `wearable export-model`."
        ) from error
