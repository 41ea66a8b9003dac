{% macro bronze(pattern) %}
  {{ config(materialized='incremental', incremental_strategy='append') }}
  {% set files = "'" ~ pattern ~ "'" %}
  {% if is_incremental() and execute %}
    {% set fresh = run_query("select file from glob(" ~ files ~ ") except select _source_file from " ~ this) %}
    {% set files = fresh.columns[0].values() | list %}
  {% endif %}
  select *, now() as _loaded_at from read_csv({{ files }}, header = true, all_varchar = true, filename = '_source_file')
{% endmacro %}

{% macro typed(relation, types) %}
  select * replace ({% for name, type in types.items() %}try_cast({{ name }} as {{ type }}) as {{ name }}, {% endfor %})
  from {{ relation }}
{% endmacro %}

{% macro surrogate(value) %}
  (('0x' || left(sha256(({{ value }})::varchar), 16))::ubigint & 9223372036854775807)::bigint
{% endmacro %}

{% macro date_key(column) %}
  coalesce(year({{ column }}) * 10000 + month({{ column }}) * 100 + day({{ column }}), -1)::integer
{% endmacro %}

{% macro latest_members(relation, key, member, attributes) %}
  select {{ surrogate(member) }} as {{ key }}, {{ member }}, {{ attributes }}
  from {{ relation }}
  where transaction_id in (select max(transaction_id) from {{ relation }} where {{ member }} is not null group by {{ member }})
{% endmacro %}

{% macro calendar(relation, column) %}
  select {{ date_key('d') }} as date_key, d::date as date, year(d) as year, month(d) as month, isodow(d) >= 6 as is_weekend
  from (
    select unnest(range(date_trunc('year', min({{ column }})), date_trunc('year', max({{ column }})) + interval 1 year, interval 1 day)) as d
    from {{ relation }})
{% endmacro %}
