star:
  target: local
  outputs:
    local:
      type: duckdb
      path: dbt/star.duckdb
      threads: 2
      settings:
        preserve_insertion_order: false
