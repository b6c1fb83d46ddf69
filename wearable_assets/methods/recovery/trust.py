"""When a score is not to be trusted: too little wear, too much noise, or a wrist unlike any that trained the model."""

import polars as pl

from wearable_assets.methods.recovery.amounts import NOISE_MG, RECORDED_H
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.features import is_fragile
from wearable_assets.methods.recovery.settings import BiomarkerSettings

# How far a recording may lie from those that trained a model of the paper's features.
WEAR_FACTOR = 1.5
NOISE_MARGIN_MG = 1.0


def caution(biomarker: Biomarker, settings: BiomarkerSettings) -> pl.Expr:
    """Why a scored row is not trusted, or null. It reads the row's amounts and `outside_training_range`."""
    hours, noise_mg = pl.col(RECORDED_H), pl.col(NOISE_MG)
    reasons = {
        f"worn for under {settings.min_wear_h:g} hours": hours < settings.min_wear_h,
        f"the sensor has over {settings.max_noise_mg:g} mg of noise": noise_mg > settings.max_noise_mg,
        "far outside the model's training range": pl.col("outside_training_range"),
    }
    if any(map(is_fragile, biomarker.features)):
        usual_h, usual_mg = biomarker.wear_h or settings.model_wear_h, biomarker.noise_mg or settings.model_noise_mg
        if usual_h is None or usual_mg is None:
            reasons["the model depends on wear time and noise: set model_wear_h and model_noise_mg"] = pl.lit(True)
        else:
            unlike_wear = ~(hours / usual_h).is_between(1 / WEAR_FACTOR, WEAR_FACTOR)
            reasons[f"the model holds only for about {usual_h:.3g} hours of wear"] = unlike_wear
            unlike_noise = (noise_mg - usual_mg).abs() > NOISE_MARGIN_MG
            reasons[f"the model holds only for about {usual_mg:.2g} mg of noise"] = unlike_noise
    said = (pl.when(holds).then(pl.lit(reason)) for reason, holds in reasons.items())
    return pl.concat_str(said, separator="; ", ignore_nulls=True).replace("", None)
