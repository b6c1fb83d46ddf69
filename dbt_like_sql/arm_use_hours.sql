-- One row an hour of the wearer's clock that has data from both wrists: the use of each arm, in all and while awake.
-- Waking time is known only where actigraphy is on, and from noon to noon around a valid night.
WITH nights AS (
    SELECT subject_id, visit_id, n.night, n.valid, n.onset, n.wake
    FROM sleep_nights AS n
    JOIN actigraphy_summary USING (subject_id, visit_id, wrist)
    WHERE n.onset IS NOT NULL
),
minutes AS (
    SELECT
        m.subject_id,
        m.visit_id,
        m.local_date,
        m.local_hour,
        m.recorded_s,
        CASE u.side WHEN 'left' THEN m.left_use_s ELSE m.right_use_s END AS affected_s,
        CASE u.side WHEN 'left' THEN m.right_use_s ELSE m.left_use_s END AS other_s,
        CASE WHEN own.valid THEN CAST(latest.wake IS NULL OR m.time >= latest.wake AS INTEGER) END AS awake
    FROM arm_use_wrist_minutes AS m
    JOIN arm_use_summary AS u USING (subject_id, visit_id)
    LEFT JOIN nights AS own
        ON own.subject_id = m.subject_id AND own.visit_id = m.visit_id
        AND own.night = m.local_date - CAST(m.local_hour < 12 AS INTEGER)
    ASOF LEFT JOIN nights AS latest
        ON latest.subject_id = m.subject_id AND latest.visit_id = m.visit_id AND m.time >= latest.onset
)
SELECT
    subject_id, -- The subject, as in subjects.
    visit_id, -- The visit, unique within its subject.
    local_date, -- The day, in the visit's time zone.
    local_hour, -- The hour, from 0 to 23. The one that comes twice when the clocks go back is one row.
    sum(recorded_s) / 3600 AS recorded_h, -- The time with data from both wrists.
    sum(affected_s) / 3600 AS affected_use_h, -- The time in which the affected arm moves; see arm_use_summary.side.
    sum(other_s) / 3600 AS other_use_h, -- The time in which the other arm moves.
    sum(affected_s) / nullif(sum(other_s), 0) AS use_ratio, -- The affected arm's use over the other's.
    sum(recorded_s * awake) / 3600 AS awake_h, -- The part of recorded_h outside sleep. Null where that is not known.
    sum(affected_s * awake) / 3600 AS awake_affected_use_h, -- The part of awake_h in which the affected arm moves.
    sum(other_s * awake) / 3600 AS awake_other_use_h -- The part of awake_h in which the other arm moves.
FROM minutes
GROUP BY subject_id, visit_id, local_date, local_hour
ORDER BY subject_id, visit_id, local_date, local_hour
