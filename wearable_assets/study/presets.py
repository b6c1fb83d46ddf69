"""Settings for public data sets. A preset is ordinary settings, which a user can read and change."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """`files` is the part of study.toml on tables and recordings; `methods` has settings by section."""

    timezone: str
    files: str
    methods: Mapping[str, Mapping[str, object]]


_LANG_TABLE = """\
path = "DemographicClinicalData_restricted.csv"
only = { SubIDName = ["PMC8442937_*", "PMC5016233_*", "PMC3905245_*"] }"""

_LANG_RECORDINGS = """\
[[recordings]]
pattern = "**/{subject}_TimePoint{visit}_{wrist}_30Hz.csv*"
wrists = { LUE = "left", RUE = "right" }
ignore = ["*_1Hz*", "*_1sec*"]"""

_LANG_FILES = f"""\
# Lang's harmonized data set, from NICHD DASH. Unpack it anywhere in this folder, with the clinical table at the top.
# This layout comes from public code that reads the data set. It is untested on the real download.

[tables.subjects]
{_LANG_TABLE}
columns = {{ subject_id = "SubIDName", cohort = "SubIDName", condition = "Condition", affected_side = "AffectedSide" }}

[tables.subjects.codes]
cohort = {{ "PMC8442937_*" = "subacute", "PMC5016233_*" = "chronic", "PMC3905245_*" = "healthy" }}
condition = {{ 1 = "stroke", "*" = "control" }}
affected_side = {{ 1 = "left", 2 = "right", 3 = "both", 4 = "neither" }}
# The download's data dictionary has these codes. Fill them in to read BirthSexAssignTyp and HandPrefType.
# sex = {{ 1 = "...", 2 = "..." }}
# dominant_side = {{ 1 = "...", 2 = "..." }}

[tables.visits]
{_LANG_TABLE}

[tables.visits.columns]
subject_id = "SubIDName"
visit_id = "TimePoint"
week = "TimePoint"
arat = "AffARATTotal"
fma_ue = "UEFuglMeyer"

{_LANG_RECORDINGS}
cohorts = ["subacute"]

# The first 1.5 hours of a chronic recording and the first 2 of a healthy one were spent in the laboratory.
# Lang's own scripts also cut what is left to 24 hours. Here all of it is used.
{_LANG_RECORDINGS}
cohorts = ["chronic"]
skip_first_s = 5400

{_LANG_RECORDINGS}
cohorts = ["healthy"]
skip_first_s = 7200
"""

PRESETS: Mapping[str, Preset] = {
    "lang-harmonized": Preset(
        "America/Chicago", _LANG_FILES, {"recovery": {"train": ["subacute", "healthy"], "test": ["chronic"]}}
    ),
}
