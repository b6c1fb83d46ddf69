"""The page of the sites: which must be rung, and about what."""

import polars as pl

from wearable_assets.reports.blocks import Chapter, Conclusion, Listing
from wearable_assets.reports.results import Results

_COUNTS = {
    "Open matters": "open_matters",
    "Subjects": "subjects",
    "Valid visits": "valid_visits",
    "Overdue": "overdue_visits",
    "Missed": "missed_visits",
    "Not recorded": "unrecorded_visits",
    "Not read": "unread_visits",
    "Short wear": "short_wear_visits",
    "Faulty devices": "faulty_devices",
    "Median wear (h)": "median_wear_h",
}


def chapters(results: Results) -> list[Chapter]:
    named = pl.col("site").fill_null("(no site)")
    sites, actions = (results.model(name).with_columns(named) for name in ("site_compliance", "site_actions"))
    to_ring = sites.filter(pl.col("open_matters") > 0).select(pl.format("{} ({})", "site", "open_matters")).to_series()
    said = f"Sites with open matters: {', '.join(to_ring)}." if len(to_ring) else "No site has an open matter."
    matters = actions.select(
        Site="site",
        Matter=pl.col("matter").str.replace("_", " "),
        Open="is_open",
        Subject="subject_id",
        Visit="visit_id",
        Since="since",
        Why="reason",
    )
    caption = "What to take up with each site. A matter that is not open is past mending."
    return [
        Chapter("", [Conclusion(said), Listing(caption, matters, ["Site", "Matter", "Open"])]),
        Chapter(
            "Each site", [Listing("The one with the most open matters is first.", sites.select(Site="site", **_COUNTS))]
        ),
    ]
