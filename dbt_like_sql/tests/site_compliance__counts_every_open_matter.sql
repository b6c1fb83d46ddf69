-- The sites' open matters are those of site_actions.
SELECT 1
WHERE (SELECT coalesce(sum(open_matters), 0) FROM site_compliance) <> (SELECT count(*) FROM site_actions WHERE is_open)
