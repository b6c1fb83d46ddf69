-- One row a local day of a recording: the arm, the endpoints that a day has, the wear, and whether it is valid.
-- A recording without a clock has no days. The clinical scores are those of the day's visit.
WITH wrists AS (
    SELECT subject_id, visit_id, count(DISTINCT wrist) AS wrists FROM wear_days GROUP BY subject_id, visit_id
),
days AS (
    SELECT
        subject_id,
        visit_id,
        local_date,
        CASE WHEN count(*) = max(wrists) THEN min(wear_h) ELSE 0 END AS wear_h,
        count(*) FILTER (WHERE valid) = max(wrists) AS valid,
        local_date - min(local_date) OVER (PARTITION BY subject_id, visit_id) + 1 AS day_number
    FROM wear_days
    JOIN wrists USING (subject_id, visit_id)
    GROUP BY subject_id, visit_id, local_date
),
awake AS (
    SELECT
        subject_id,
        visit_id,
        local_date,
        sum(awake_h ORDER BY local_hour) AS total_h,
        sum(awake_affected_use_h ORDER BY local_hour) AS affected_h,
        sum(awake_other_use_h ORDER BY local_hour) AS other_h
    FROM arm_use_hours
    GROUP BY subject_id, visit_id, local_date
),
activity AS (
    SELECT subject_id, visit_id, d.local_date, d.mvpa_min, d.enmo_mg
    FROM actigraphy_days AS d
    JOIN actigraphy_summary USING (subject_id, visit_id, wrist)
),
sleep AS (
    SELECT subject_id, visit_id, n.night AS local_date, n.sleep_h, n.sleep_efficiency
    FROM sleep_nights AS n
    JOIN actigraphy_summary USING (subject_id, visit_id, wrist)
    WHERE n.valid
)
SELECT
    d.subject_id, -- The subject, as in subjects.
    d.visit_id, -- The visit, unique within its subject.
    d.local_date, -- The day, from midnight to midnight in the visit's zone.
    d.day_number, -- Its place in the recording, from 1.
    s.treatment_arm,
    a.in_trial,
    a.planned_week,
    v.week,
    d.valid, -- Whether each wrist has min_hours_per_day of [wear] on this day.
    CASE WHEN NOT d.valid THEN printf('Too little wear for the rule in [wear]: %.1f h.', d.wear_h) END
        AS reason, -- Why the day is not valid. Null if it is.
    a.valid AS visit_valid, -- Whether the day's visit is valid; analysis_visits says why not.
    d.wear_h, -- The time that the watch was worn, by wear_periods. With two wrists, the lesser.
    b.score AS biomarker, -- The recovery biomarker of the affected wrist on this day.
    b.caution AS biomarker_caution, -- Why it is not trusted. Null if it is.
    b.acceleration_ratio,
    u.use_ratio,
    u.magnitude_ratio,
    u.variation_ratio,
    u.bilateral_magnitude,
    u.jerk_asymmetry,
    awake.total_h AS awake_h, -- The time with both wrists that is known to be outside sleep; see arm_use_hours.
    awake.affected_h / nullif(awake.other_h, 0) AS awake_use_ratio, -- The use ratio within awake_h.
    awake.affected_h / nullif(awake.total_h, 0) AS awake_use_share, -- The share of awake_h in which the affected arm moves.
    sleep.sleep_h, -- Time asleep in the night that follows the day, if that night is valid.
    sleep.sleep_efficiency, -- That night's sleep efficiency, from 0 to 1.
    activity.mvpa_min, -- Waking time at moderate or vigorous intensity.
    activity.enmo_mg, -- Mean ENMO over the whole day. Null unless the day has the wear that actigraphy needs.
    s.cohort, s.condition, s.affected_side, s.dominant_side, s.age, s.sex, s.site,
    v.* EXCLUDE (subject_id, visit_id, week, start_time, end_time, onset, timezone, has_recording),
    s.* EXCLUDE (subject_id, treatment_arm, cohort, condition, affected_side, dominant_side, age, sex, site)
FROM days AS d
JOIN analysis_visits AS a USING (subject_id, visit_id)
LEFT JOIN arm_use_days AS u ON u.subject_id = d.subject_id AND u.visit_id = d.visit_id AND u.local_date = d.local_date
LEFT JOIN biomarker_days AS b
    ON b.subject_id = d.subject_id AND b.visit_id = d.visit_id AND b.local_date = d.local_date AND b.arm = 'affected'
LEFT JOIN awake ON awake.subject_id = d.subject_id AND awake.visit_id = d.visit_id AND awake.local_date = d.local_date
LEFT JOIN sleep ON sleep.subject_id = d.subject_id AND sleep.visit_id = d.visit_id AND sleep.local_date = d.local_date
LEFT JOIN activity
    ON activity.subject_id = d.subject_id AND activity.visit_id = d.visit_id AND activity.local_date = d.local_date
LEFT JOIN visits AS v ON v.subject_id = d.subject_id AND v.visit_id = d.visit_id
LEFT JOIN subjects AS s ON s.subject_id = d.subject_id
ORDER BY d.subject_id, a.planned_week, d.local_date, d.visit_id
