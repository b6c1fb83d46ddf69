-- One row a wrist of a visit: how long it was recorded, and how much of that the watch was worn.
-- Time in the post and time that the study excludes count as neither.
WITH wrists AS (
    SELECT
        subject_id,
        visit_id,
        wrist,
        min(start_time) AS start_time,
        max(end_time) AS end_time,
        bool_and(clock_known) AS clock_known
    FROM recordings
    WHERE start_time IS NOT NULL
    GROUP BY subject_id, visit_id, wrist
),
periods AS (
    SELECT
        *,
        epoch_us(end_time) - epoch_us(start_time) AS length_us,
        masked AND reason NOT IN ('in_transit', 'excluded') AS is_lost
    FROM wear_periods
),
unworn AS (
    SELECT
        subject_id,
        visit_id,
        wrist,
        sum(length_us) FILTER (WHERE is_lost) / 3600e6 AS lost_h,
        sum(length_us) FILTER (WHERE masked AND reason = 'off_wrist') / 3600e6 AS off_wrist_h,
        sum(length_us) FILTER (WHERE masked AND reason = 'in_transit') / 3600e6 AS in_transit_h,
        sum(length_us) FILTER (WHERE NOT masked) / 3600e6 AS suspected_h
    FROM periods
    GROUP BY subject_id, visit_id, wrist
),
by_day AS (
    SELECT
        d.subject_id,
        d.visit_id,
        d.wrist,
        count(DISTINCT d.local_date) FILTER (WHERE d.wear_h > 0 OR p.is_lost) AS recorded_days
    FROM wear_days AS d
    LEFT JOIN visits AS v USING (subject_id, visit_id)
    LEFT JOIN periods AS p
        ON p.subject_id = d.subject_id AND p.visit_id = d.visit_id AND p.wrist = d.wrist
        AND timezone(v.timezone, p.start_time) < d.local_date + 1
        AND timezone(v.timezone, p.end_time) > d.local_date
    GROUP BY d.subject_id, d.visit_id, d.wrist
),
by_night AS (
    SELECT subject_id, visit_id, wrist, count(*) FILTER (WHERE n.valid) AS valid_nights
    FROM (SELECT DISTINCT subject_id, visit_id, wrist FROM actigraphy_days)
    LEFT JOIN sleep_nights AS n USING (subject_id, visit_id, wrist)
    GROUP BY subject_id, visit_id, wrist
)
SELECT
    w.subject_id, -- The subject, as in subjects.
    w.visit_id, -- The visit, unique within its subject.
    w.wrist, -- left or right. An excluded wrist has no row.
    s.cohort, -- The subject's cohort.
    s.site, -- Where the subject was enrolled.
    s.condition <> 'control' AND s.affected_side IN (w.wrist, 'both')
        AS is_affected_wrist, -- Whether the stroke affects this arm. Null for a patient with no stated side.
    CASE WHEN w.clock_known THEN w.start_time END AS start_time, -- The first sample. Null without a clock.
    CASE WHEN w.clock_known THEN w.end_time END AS end_time, -- The last sample. Null without a clock.
    (epoch_us(w.end_time) - epoch_us(w.start_time)) / 3600e6 AS span_h, -- From first to last sample, gaps included.
    coalesce(u.off_wrist_h, 0) AS off_wrist_h, -- The time that wear_periods masks as off the wrist.
    worn.wear_h + coalesce(u.lost_h, 0) AS recorded_h, -- wear_h, and the time lost to a watch that was off or faulty.
    worn.wear_h, -- The time that has samples and is not masked in wear_periods.
    worn.wear_h / nullif(worn.wear_h + coalesce(u.lost_h, 0), 0) AS wear_share, -- wear_h over recorded_h, from 0 to 1.
    d.recorded_days, -- The local dates with any of recorded_h. Null without a clock.
    worn.valid_days, -- The days with min_hours_per_day of [wear]. Without a clock, each 24 hours is a day.
    n.valid_nights, -- The nights whose sleep can be trusted. Null where actigraphy is off or has no clock.
    worn.valid AS wear_valid, -- Whether the wrist meets the rule in [wear].
    coalesce(u.in_transit_h, 0) AS in_transit_h, -- The time in the post, before or after the wear.
    coalesce(u.suspected_h, 0) AS suspected_h -- The part of wear_h that is in doubt, and was kept.
FROM wrists AS w
LEFT JOIN wear_summary AS worn USING (subject_id, visit_id, wrist)
LEFT JOIN unworn AS u USING (subject_id, visit_id, wrist)
LEFT JOIN by_day AS d USING (subject_id, visit_id, wrist)
LEFT JOIN by_night AS n USING (subject_id, visit_id, wrist)
LEFT JOIN subjects AS s USING (subject_id)
ORDER BY w.subject_id, w.visit_id, w.wrist
