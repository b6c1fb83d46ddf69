# The team's Dagster instance. The values under `env` come from wearable.env.
storage:
  postgres:
    postgres_db:
      scheme: postgresql+psycopg2  # the driver that dagster-postgres installs; SQLAlchemy 2.1 assumes another
      hostname: {env: DAGSTER_PG_HOST}
      port: {env: DAGSTER_PG_PORT}
      db_name: {env: DAGSTER_PG_DB}
      username: {env: DAGSTER_PG_USER}
      password: {env: DAGSTER_PG_PASSWORD}

# Each run uses all cores. A study has one writer, so a second run of it waits in the queue and takes no place.
concurrency:
  runs:
    max_concurrent_runs: 2
    tag_concurrency_limits:
      - {key: wearable/study, value: {applyLimitPerUniqueValue: true}, limit: 1}

# Ends the runs that never start, or never obey Terminate.
run_monitoring:
  enabled: true
  poll_interval_seconds: 60

# A run that was killed is started again, and goes on where it was. One that met a bad file would only meet it again.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false

# The runs log events only.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

telemetry:
  enabled: false
nux:
  enabled: false
