-- One row a visit that was planned, scored or recorded: the arm, every endpoint, the wear, and whether it is valid.
-- A visit that is withdrawn, excluded or held back has its row and its reason, but no value.
WITH worn AS (
    SELECT subject_id, visit_id, min(valid_days) AS valid_days FROM wear_summary GROUP BY subject_id, visit_id
),
awake AS (
    SELECT
        subject_id,
        visit_id,
        sum(awake_h ORDER BY local_date, local_hour) AS total_h,
        sum(awake_affected_use_h ORDER BY local_date, local_hour) AS affected_h,
        sum(awake_other_use_h ORDER BY local_date, local_hour) AS other_h
    FROM arm_use_hours
    GROUP BY subject_id, visit_id
),
judged AS (
    SELECT
        p.subject_id,
        p.visit_id,
        CASE
            WHEN p.attendance <> 'recorded' THEN p.attendance
            WHEN st.status = 'failed' OR st.has_results IS NOT TRUE THEN 'not_read'
            WHEN r.wear_valid IS NOT TRUE THEN 'short_wear'
            ELSE 'valid'
        END AS verdict,
        st.message
    FROM planned_visits AS p
    LEFT JOIN visit_status AS st USING (subject_id, visit_id)
    LEFT JOIN visit_results AS r USING (subject_id, visit_id)
)
SELECT
    p.subject_id,
    p.visit_id,
    s.treatment_arm,
    p.in_trial,
    p.planned_week,
    v.week,
    p.due_date,
    p.local_date,
    j.verdict = 'valid' AS valid, -- Whether it has a recording that was read and that meets the rule in [wear].
    j.verdict AS validity, -- valid, short_wear, not_read, or what planned_visits.attendance says of a visit with no recording.
    CASE j.verdict
        WHEN 'not_read' THEN j.message
        WHEN 'short_wear' THEN printf(
            'Too little wear for the rule in [wear]: %.1f h, valid days: %d.',
            coalesce(r.wear_h, 0), coalesce(worn.valid_days, 0)
        )
        ELSE p.reason
    END AS reason, -- Why it is not valid, in words. Null if it is.
    CASE WHEN r.status = 'warning' THEN j.message END AS warning, -- What visit_status warns of. The visit still counts.
    r.wrists,
    r.wear_h,
    worn.valid_days, -- The days with min_hours_per_day of [wear]. With two wrists, the lesser number.
    r.biomarker,
    r.biomarker_basis,
    b.caution AS biomarker_caution, -- Why the biomarker is not trusted. Null if it is.
    b.acceleration_ratio, -- The plain baseline: the mean acceleration of the affected wrist over the other's.
    r.use_ratio,
    r.magnitude_ratio,
    u.variation_ratio,
    r.bilateral_magnitude,
    r.jerk_asymmetry,
    awake.total_h AS awake_h, -- The time with both wrists that is known to be outside sleep; see arm_use_hours.
    awake.affected_h / nullif(awake.other_h, 0) AS awake_use_ratio, -- The use ratio within awake_h.
    awake.affected_h / nullif(awake.total_h, 0) AS awake_use_share, -- The share of awake_h in which the affected arm moves.
    r.arm_score,
    r.sleep_h,
    r.sleep_efficiency,
    r.mvpa_min,
    r.enmo_mg,
    r.interdaily_stability,
    r.intradaily_variability,
    s.cohort, s.condition, s.affected_side, s.dominant_side, s.age, s.sex, s.site,
    v.* EXCLUDE (subject_id, visit_id, week, start_time, end_time, onset, timezone, has_recording),
    s.* EXCLUDE (subject_id, treatment_arm, cohort, condition, affected_side, dominant_side, age, sex, site)
FROM planned_visits AS p
JOIN judged AS j ON j.subject_id = p.subject_id AND j.visit_id = p.visit_id
LEFT JOIN subjects AS s ON s.subject_id = p.subject_id
LEFT JOIN visits AS v
    ON v.subject_id = p.subject_id AND v.visit_id = p.visit_id
    AND p.attendance NOT IN ('withdrawn', 'excluded', 'held_back')
LEFT JOIN visit_results AS r ON r.subject_id = v.subject_id AND r.visit_id = v.visit_id
LEFT JOIN arm_use_summary AS u ON u.subject_id = v.subject_id AND u.visit_id = v.visit_id
LEFT JOIN biomarker_scores AS b ON b.subject_id = v.subject_id AND b.visit_id = v.visit_id AND b.wrist = s.affected_side
    AND s.condition <> 'control'
LEFT JOIN worn ON worn.subject_id = v.subject_id AND worn.visit_id = v.visit_id
LEFT JOIN awake ON awake.subject_id = v.subject_id AND awake.visit_id = v.visit_id
ORDER BY p.subject_id, p.planned_week, r.visit_number, p.visit_id
