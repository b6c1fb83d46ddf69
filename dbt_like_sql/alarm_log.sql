-- One row a stroke alarm, in the wearer's local time, set against what the study says about the wearer.
WITH clocks AS (
    SELECT subject_id, visit_id, bool_and(clock_known) AS known
    FROM recordings
    WHERE start_time IS NOT NULL
    GROUP BY subject_id, visit_id
)
SELECT
    a.subject_id, -- The subject, as in subjects.
    a.visit_id, -- The visit, unique within its subject.
    row_number() OVER (PARTITION BY a.subject_id, a.visit_id ORDER BY a.time) AS alarm_number, -- In its visit, from 1.
    a.time, -- When the monitor alarmed.
    CASE WHEN c.known THEN timezone(v.timezone, a.time) END AS local_time, -- In the visit's zone. Null without a clock.
    CASE WHEN c.known THEN CAST(timezone(v.timezone, a.time) AS DATE) END AS local_date, -- The date of local_time.
    s.cohort, -- The subject's cohort.
    m.role, -- control, case (weak on one side throughout), onset (weak from a time on) or other.
    a.is_false, -- True in a control or before an onset, false for a true alarm, and null where the role is other.
    CASE WHEN m.role = 'onset' THEN (epoch_us(a.time) - epoch_us(v.onset)) / 60e6 END
        AS after_onset_min, -- In role onset, the time since the stroke began. Negative before it.
    a.weaker_side, -- The arm that the monitor found weaker.
    s.affected_side, -- The arm that the study says is affected: left, right or both.
    CASE WHEN s.affected_side IN ('left', 'right') AND a.is_false IS NOT TRUE THEN a.weaker_side = s.affected_side END
        AS side_agrees, -- Whether they are the same. Null for a false alarm, and without one affected side.
    a.window_min, -- The length of the shortest window over its threshold.
    a.statistic, -- The asymmetry in that window, from 0 to 1.
    a.pause_min, -- How long the monitor then paused.
    a.basis, -- cross_validated (by a model that did not see the subject), held_out or frozen.
    a.model_id, -- The model that gave the thresholds; see models.
    a.threshold, -- What the statistic exceeded.
    m.sensor_warning -- Why the alarm cannot be trusted on the sensors of this visit. Null if it can.
FROM alarms AS a
LEFT JOIN visits AS v USING (subject_id, visit_id)
LEFT JOIN subjects AS s USING (subject_id)
LEFT JOIN stroke_alarm_summary AS m USING (subject_id, visit_id)
LEFT JOIN clocks AS c USING (subject_id, visit_id)
ORDER BY a.subject_id, a.visit_id, a.time
