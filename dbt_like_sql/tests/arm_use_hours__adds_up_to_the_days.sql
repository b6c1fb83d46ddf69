-- The hours of a day add up to its use in arm_use_days.
SELECT subject_id, visit_id, local_date
FROM arm_use_hours AS h
JOIN arm_use_days AS d USING (subject_id, visit_id, local_date)
GROUP BY subject_id, visit_id, local_date
HAVING abs(sum(h.affected_use_h) - max(d.affected_use_h)) + abs(sum(h.other_use_h) - max(d.other_use_h)) > 1e-6
