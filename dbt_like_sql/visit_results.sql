-- One row a visit that is in the results, with its subject, its clinical scores and every method's headline results.
-- A method's columns are null where it is off or had nothing to say: see method_status and skipped_visits.
WITH counted AS (
    SELECT
        v.subject_id,
        v.visit_id,
        st.has_results,
        -- A rule of order applies only if all of the subject's visits can follow it.
        CASE WHEN bool_and(v.week IS NOT NULL) OVER subject THEN v.week END AS by_week,
        CASE WHEN bool_and(v.start_time IS NOT NULL) OVER subject THEN v.start_time END AS by_time,
        -- Numbers are padded to 20 digits, so that week2 comes before week10.
        regexp_replace(
            regexp_replace(lower(v.visit_id), '(\d+)', repeat('0', 19) || '\1', 'g'), '0*(\d{20})', chr(1) || '\1', 'g'
        ) AS by_id
    FROM visits AS v
    LEFT JOIN visit_status AS st USING (subject_id, visit_id)
    WHERE st.status IS DISTINCT FROM 'excluded'
    WINDOW subject AS (PARTITION BY v.subject_id)
),
numbered AS (
    SELECT
        subject_id,
        visit_id,
        row_number() OVER (PARTITION BY subject_id ORDER BY by_week, by_time, by_id, visit_id) AS visit_number
    FROM counted
    WHERE has_results
),
recorded AS (
    SELECT
        subject_id,
        visit_id,
        count(DISTINCT wrist) AS wrists,
        CASE WHEN bool_and(clock_known) THEN min(start_time) END AS first_sample
    FROM recordings
    WHERE start_time IS NOT NULL
    GROUP BY subject_id, visit_id
),
worn AS (
    SELECT subject_id, visit_id, min(wear_h) AS wear_h, bool_and(valid) AS valid
    FROM wear_summary
    GROUP BY subject_id, visit_id
),
biomarker AS (
    SELECT b.*
    FROM biomarker_scores AS b
    LEFT JOIN subjects AS s USING (subject_id)
    -- A control has a score for each wrist. The non-dominant one comes first, and else the left.
    QUALIFY row_number() OVER (
        PARTITION BY b.subject_id, b.visit_id ORDER BY b.wrist IS NOT DISTINCT FROM s.dominant_side, b.wrist
    ) = 1
),
outcome AS (
    SELECT
        subject_id,
        visit_id,
        max(probability) FILTER (WHERE target = 'diagnosis') AS stroke,
        max(probability) FILTER (WHERE target = 'disability') AS disability
    FROM outcome_predictions
    WHERE feature_group = 'ensemble'
    GROUP BY subject_id, visit_id
)
SELECT
    n.subject_id, -- The subject, as in subjects.
    n.visit_id, -- The visit, unique within its subject.
    n.visit_number, -- Its place in time among the subject's rows, from 1: by week, else start_time, else visit_id.
    v.week, -- Weeks since the stroke, or since the study's baseline.
    CAST(timezone(v.timezone, r.first_sample) AS DATE) AS local_date, -- When recording began. Null without a clock.
    st.status, -- ok or warning; or failed or missing, with its last good results. visit_status says more.
    coalesce(r.wrists, 0) AS wrists, -- How many wrists have samples that count.
    s.cohort, -- The subject's cohort.
    s.condition, -- stroke, tia or control.
    s.affected_side, -- The arm that the stroke affects: left, right or both.
    s.dominant_side, -- The dominant arm: left or right.
    s.age, -- Age in years.
    s.sex, -- female, male or other.
    s.site, -- Where the subject was enrolled.
    v.arat, -- Action Research Arm Test, 0 to 57; higher is better.
    v.fma_ue, -- Fugl-Meyer Assessment of the upper extremity, 0 to 66; higher is better.
    v.mrs, -- Modified Rankin Scale, 0 to 6; higher is more disabled.
    v.gad7, -- GAD-7, 0 to 21; higher is more anxious.
    v.phq2, -- PHQ-2, 0 to 6; higher is more depressed.
    v.fq_agoraphobia, -- Fear Questionnaire, agoraphobia, 0 to 40; higher is more avoidant.
    v.fq_social, -- Fear Questionnaire, social phobia, 0 to 40.
    v.fq_specific, -- Fear Questionnaire, specific phobia, 0 to 40.
    nihss.median AS nihss_arm, -- The median of the clinicians' NIHSS motor-arm scores in the visit, 0 to 4.
    b.score AS biomarker, -- The recovery biomarker, on the scale of ARAT / 57 but not bounded. Higher is better.
    b.wrist AS biomarker_wrist, -- Its wrist: the affected one; of a control the non-dominant, else the left.
    b.basis AS biomarker_basis, -- cross_validated, held_out or frozen.
    b.outside_training_range AS biomarker_outside_training_range, -- Whether the model had to extrapolate far.
    alarm.role AS alarm_role, -- What the visit is to the stroke alarm: control, case, onset or other.
    alarm.monitored_h, -- The time that the stroke alarm monitored.
    alarm.alarms, -- The number of stroke alarms.
    alarm.false_alarms, -- Those of a control, or before an onset. Null in other roles.
    alarm.weaker_side AS alarm_side, -- The side that most alarms name, of those not known to be false.
    alarm.time_to_first_alarm_min, -- From the start of monitoring or, in role onset, from the onset.
    arm.score_published AS arm_score, -- The estimated NIHSS motor-arm item, 1 to 3. Symmetric movement scores 1, not 0.
    arm.estimated_side AS arm_score_side, -- The arm that moves less. Anyone has one, even without weakness.
    arm_use.use_ratio, -- The affected (or non-dominant) arm's hours of use over the other's.
    arm_use.magnitude_ratio, -- Its median magnitude over the other's.
    arm_use.bilateral_magnitude, -- The sum of the two arms' median magnitudes, in counts a second.
    arm_use.jerk_asymmetry, -- (affected − other) / (affected + other) of the mean absolute jerk.
    act.wrist AS actigraphy_wrist, -- The wrist behind the actigraphy columns: where possible, the unaffected.
    act.valid_days, -- The days with enough wear for actigraphy. The means are of however few.
    act.valid_nights, -- The nights that can be trusted.
    act.sleep_h, -- Mean time asleep in a valid night.
    act.sleep_efficiency, -- Mean sleep efficiency of a valid night, from 0 to 1.
    act.mvpa_min, -- Mean waking time a day at moderate or vigorous intensity.
    act.enmo_mg, -- Mean ENMO of a valid day.
    act.interdaily_stability, -- How alike the days are, from 0 to 1.
    act.intradaily_variability, -- How broken the daily rhythm is, from 0 to about 2.
    o.stroke AS stroke_probability, -- Of stroke rather than TIA, if both were equally common. Not a risk.
    o.disability AS disability_probability, -- Of disability (mRS above 0 by default), in the same sense.
    worn.wear_h, -- The time that the watch was worn, by wear_periods. With two wrists, the lesser.
    worn.valid AS wear_valid -- Whether every wrist meets the rule in [wear]. The results are here even if not.
FROM numbered AS n
JOIN visits AS v USING (subject_id, visit_id)
JOIN visit_status AS st USING (subject_id, visit_id)
LEFT JOIN subjects AS s USING (subject_id)
LEFT JOIN recorded AS r USING (subject_id, visit_id)
LEFT JOIN (
    SELECT subject_id, visit_id, median(nihss_arm) AS median FROM arm_scores GROUP BY subject_id, visit_id
) AS nihss USING (subject_id, visit_id)
LEFT JOIN worn USING (subject_id, visit_id)
LEFT JOIN biomarker AS b USING (subject_id, visit_id)
LEFT JOIN stroke_alarm_summary AS alarm USING (subject_id, visit_id)
LEFT JOIN arm_score_summary AS arm USING (subject_id, visit_id)
LEFT JOIN arm_use_summary AS arm_use USING (subject_id, visit_id)
LEFT JOIN actigraphy_summary AS act USING (subject_id, visit_id)
LEFT JOIN outcome AS o USING (subject_id, visit_id)
ORDER BY n.subject_id, n.visit_number
