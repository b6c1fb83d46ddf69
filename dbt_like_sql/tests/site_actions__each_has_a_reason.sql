-- Whoever rings a site must be told what about.
SELECT subject_id, visit_id FROM site_actions WHERE reason IS NULL
