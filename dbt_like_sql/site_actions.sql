-- One row a matter to take up with a site: a visit that is overdue, missed, unrecorded, unreadable or worn too little,
-- or a device that had a fault in two of its last five visits. In a trial, visits count only for its participants.
WITH followed AS (
    SELECT subject_id, visit_id, planned_week, due_date, local_date, validity, reason
    FROM analysis_visits
    WHERE in_trial OR NOT EXISTS (FROM analysis_visits WHERE in_trial)
),
of_visits AS (
    SELECT
        subject_id,
        visit_id,
        validity AS matter,
        coalesce(local_date, due_date) AS since,
        reason,
        CASE validity
            WHEN 'missed' THEN false
            WHEN 'short_wear' THEN (local_date >= max(local_date) FILTER (WHERE validity IN ('valid', 'short_wear'))
                OVER (PARTITION BY subject_id)) IS NOT FALSE
            ELSE true
        END AS is_open
    FROM followed
    QUALIFY validity IN ('overdue', 'missed', 'not_read', 'held_back', 'short_wear')
        OR (validity = 'not_recorded' AND planned_week IS NOT NULL)
),
uses AS (
    SELECT subject_id, visit_id, wrist, device_serial, min(start_time) AS start_time, max(end_time) AS end_time
    FROM recordings
    WHERE start_time IS NOT NULL
    GROUP BY subject_id, visit_id, wrist, device_serial
),
faults AS (
    SELECT subject_id, visit_id, wrist, start_time, end_time, replace(reason, '_', ' ') AS fault
    FROM wear_periods
    WHERE reason IN ('stuck_axis', 'clipped', 'impossible_values')
    UNION ALL
    -- These checks name the wrist that is worse. That of the overlap names the longer, so the other stopped early.
    SELECT subject_id, visit_id, wrist, NULL, NULL, CASE check_name
        WHEN 'clipping' THEN 'clipped' WHEN 'gravity' THEN 'wrong gravity' WHEN 'wrist_overlap' THEN 'stopped early'
        ELSE check_name END
    FROM quality_checks, (VALUES ('left'), ('right')) AS sides (wrist)
    WHERE NOT passed AND check_name IN ('gaps', 'clipping', 'gravity', 'wrist_overlap')
        AND contains(message, ' ' || wrist || ' wrist') <> (check_name = 'wrist_overlap')
),
last_uses AS (
    SELECT u.device_serial, u.subject_id, u.visit_id, min(u.start_time) AS began, list(f.fault) AS faults,
        count(f.fault) > 0 AS is_faulty
    FROM uses AS u
    LEFT JOIN faults AS f
        ON f.subject_id = u.subject_id AND f.visit_id = u.visit_id AND f.wrist = u.wrist
        AND coalesce(f.start_time <= u.end_time AND f.end_time > u.start_time, true)
    WHERE u.device_serial IS NOT NULL
    GROUP BY u.device_serial, u.subject_id, u.visit_id
    QUALIFY row_number() OVER (PARTITION BY u.device_serial ORDER BY began DESC, u.subject_id, u.visit_id) <= 5
),
of_devices AS (
    SELECT
        first(subject_id ORDER BY began DESC, subject_id, visit_id) AS subject_id,
        first(visit_id ORDER BY began DESC, subject_id, visit_id) AS visit_id,
        'faulty_device' AS matter,
        device_serial,
        printf(
            'Device %s had a fault in %d of its last %d visits: %s.', device_serial, count(*) FILTER (WHERE is_faulty),
            count(*), array_to_string(list_sort(list_distinct(flatten(list(faults)))), ', ')
        ) AS reason,
        true AS is_open
    FROM last_uses
    GROUP BY device_serial
    HAVING count(*) FILTER (WHERE is_faulty) >= 2
)
SELECT
    s.site, -- Where the subject was enrolled. A device is at the site of its last visit.
    m.matter, -- overdue, missed, not_recorded, not_read, held_back, short_wear or faulty_device.
    m.is_open, -- False for what is past mending: a missed visit, and short wear that a later recording has followed.
    m.subject_id, -- The subject. For a device, who wore it last.
    m.visit_id, -- The visit. For a device, its last.
    m.device_serial, -- The device's serial number. One whose files state none can't be followed.
    m.since, -- The visit's date, or else when it was due. Null for a device.
    m.reason -- The matter in words.
FROM (FROM of_visits UNION ALL BY NAME FROM of_devices) AS m
LEFT JOIN subjects AS s ON s.subject_id = m.subject_id
ORDER BY s.site, m.is_open DESC, m.matter, m.since, m.subject_id, m.visit_id, m.device_serial
