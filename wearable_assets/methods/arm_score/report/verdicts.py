"""What the arm score's figures support."""

import polars as pl

from wearable_assets.methods.arm_score.settings import ArmScoreSettings
from wearable_assets.methods.judged import judged
from wearable_assets.reports.blocks import MET, NOT_MET, UNDECIDED, Block, Conclusion, Verdict

_AGREEMENT = {
    MET: "The estimated scores agree with the clinicians'.",
    NOT_MET: "The estimated scores do not agree well enough with the clinicians'.",
    UNDECIDED: "There are too few scored patients to tell whether the estimated scores agree with the clinicians'.",
}


def verdicts(metrics: pl.DataFrame, settings: ArmScoreSettings) -> list[Block]:
    """The conclusion is about the published thresholds, since each patient's course is judged by them."""
    headlines = metrics.filter(pl.col("subgroup").is_null())

    def agreement(claim: str, metric: str) -> Verdict:
        measure, row = judged(headlines.filter(metric=metric), "Weighted κ")
        return Verdict(claim, measure, row, "arm_score.min_kappa", "Landis and Koch 1977", settings.min_kappa)

    published = agreement("Scores by the published thresholds agree with the clinicians'", "kappa_published_xy")
    side = Verdict(
        "The index names the affected arm",
        *judged(headlines.filter(metric="side_accuracy"), "Accuracy of the side"),
        "arm_score.min_side_accuracy",
        "our choice",
        settings.min_side_accuracy,
    )
    sentences = [_AGREEMENT[published.outcome]]
    same_cohort = headlines.drop_nulls("value").join(published.rows.select("cohort"), on="cohort")
    if len(right := same_cohort.filter(metric="accuracy_published_xy")):
        svm = "".join(f", and the SVM in {share:.0%}" for share in same_cohort.filter(metric="accuracy_svm")["value"])
        sentences.append(
            f"The published thresholds are right in {right['value'][0]:.0%} of {right['n'][0]} scores{svm}; always "
            f"guessing the commonest score would be right in {right['baseline'][0]:.0%}."
        )
    by_svm = agreement("Scores by the SVM agree with the clinicians'", "kappa_svm")
    return [Conclusion(" ".join(sentences)), published, by_svm, side]
