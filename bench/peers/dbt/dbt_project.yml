# The benchmark's three layers in dbt-duckdb. Bronze takes only the files that it lacks; silver and gold are built again.
name: star
profile: star
model-paths: ["models/{{ env_var('WORKLOAD') }}"]
flags:
  send_anonymous_usage_stats: false
models:
  +materialized: table
