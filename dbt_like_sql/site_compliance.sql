-- One row a site, the one with the most open matters first. site_actions lists the matters.
-- In a trial, visits count only for its participants.
WITH counted AS (
    SELECT s.site, a.subject_id, a.validity, a.wear_h, NULL AS matter, NULL AS is_open
    FROM analysis_visits AS a
    LEFT JOIN subjects AS s ON s.subject_id = a.subject_id
    WHERE a.in_trial OR NOT EXISTS (FROM analysis_visits WHERE in_trial)
    UNION ALL
    SELECT site, NULL, NULL, NULL, matter, is_open FROM site_actions
)
SELECT
    site, -- Where the subjects were enrolled. Null for those who have no site.
    count(*) FILTER (WHERE is_open) AS open_matters, -- What the site can still mend. Ring it if there is any.
    count(DISTINCT subject_id) AS subjects, -- Those who have a visit, planned or past.
    count(*) FILTER (WHERE validity = 'valid') AS valid_visits, -- Recorded, read, and worn as [wear] asks.
    count(*) FILTER (WHERE validity = 'expected') AS expected_visits, -- Planned, and not overdue yet.
    count(*) FILTER (WHERE matter = 'overdue') AS overdue_visits, -- Not there, grace_days after they were due.
    count(*) FILTER (WHERE matter = 'missed') AS missed_visits, -- Not there, though a later visit is.
    count(*) FILTER (WHERE matter = 'not_recorded') AS unrecorded_visits, -- Planned and scored, but with no recording.
    count(*) FILTER (WHERE matter IN ('not_read', 'held_back')) AS unread_visits, -- With a fault in files or tables.
    count(*) FILTER (WHERE matter = 'short_wear') AS short_wear_visits, -- Worn less than [wear] asks.
    count(*) FILTER (WHERE matter = 'faulty_device') AS faulty_devices, -- With a fault in two of their last five visits.
    median(wear_h) AS median_wear_h -- Over the recorded visits.
FROM counted
GROUP BY site
ORDER BY open_matters DESC, site
