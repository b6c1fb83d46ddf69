-- No watch is worn for longer than it records, nor records for longer than from its first sample to its last.
-- Two minutes are allowed, as a period may take in the whole minute at each end.
SELECT subject_id, visit_id, wrist
FROM wear_compliance
WHERE wear_h > recorded_h + 1e-9 OR recorded_h > span_h + 2 / 60 OR valid_days > recorded_days
