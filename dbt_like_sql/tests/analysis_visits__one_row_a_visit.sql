-- Each visit that the study has or plans stands here exactly once.
SELECT subject_id, visit_id
FROM (SELECT subject_id, visit_id FROM visits UNION SELECT subject_id, visit_id FROM planned_visits)
LEFT JOIN analysis_visits AS a USING (subject_id, visit_id)
GROUP BY subject_id, visit_id
HAVING count(a.validity) <> 1
