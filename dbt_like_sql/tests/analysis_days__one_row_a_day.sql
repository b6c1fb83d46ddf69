-- A visit has each day once.
SELECT subject_id, visit_id, local_date
FROM analysis_days
GROUP BY subject_id, visit_id, local_date
HAVING count(*) > 1
