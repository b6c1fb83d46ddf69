-- One row a patient and measure of recovery: from the first to the last visit in visit_results that has the measure.
-- The visits in between are in visit_results and biomarker_course.
WITH patients AS (
    SELECT * FROM visit_results WHERE condition <> 'control'
),
measured AS (
    SELECT subject_id, visit_id, visit_number, week, measure, value, NULL AS exceeds_mdc
    FROM patients
    UNPIVOT (value FOR measure IN (arat, fma_ue, mrs, use_ratio, magnitude_ratio))
    UNION ALL
    SELECT subject_id, visit_id, visit_number, week, 'biomarker', score, exceeds_mdc
    FROM biomarker_course
),
courses AS (
    SELECT
        subject_id,
        measure,
        count(*) AS visits,
        min(visit_number) AS first_number,
        max(visit_number) AS last_number,
        CASE WHEN count(DISTINCT week) > 1 THEN regr_slope(value, week ORDER BY visit_number) END AS slope
    FROM measured
    GROUP BY subject_id, measure
)
SELECT
    c.subject_id, -- The patient, who had a stroke or a TIA.
    s.cohort, -- The patient's cohort.
    c.measure, -- arat, fma_ue, mrs, biomarker, use_ratio or magnitude_ratio. visit_results describes each.
    c.visits, -- The visits that have the measure.
    a.visit_id AS baseline_visit_id, -- The first of them.
    z.visit_id AS latest_visit_id, -- The last of them.
    a.week AS baseline_week, -- The week of the first.
    z.week AS latest_week, -- The week of the last.
    a.value AS baseline_value, -- The measure at the first.
    z.value AS latest_value, -- The measure at the last.
    CASE WHEN c.visits > 1 THEN z.value - a.value END AS change, -- Latest less baseline. Null with one visit.
    c.slope AS slope_per_week, -- The least-squares slope over the visits that have a week. Null without two weeks.
    z.exceeds_mdc -- For the biomarker, whether the change, up or down, exceeds measurement error.
FROM courses AS c
JOIN measured AS a ON a.subject_id = c.subject_id AND a.measure = c.measure AND a.visit_number = c.first_number
JOIN measured AS z ON z.subject_id = c.subject_id AND z.measure = c.measure AND z.visit_number = c.last_number
LEFT JOIN subjects AS s ON s.subject_id = c.subject_id
ORDER BY c.subject_id, c.measure
