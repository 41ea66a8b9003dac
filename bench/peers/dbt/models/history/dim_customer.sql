-- A snapshot cannot put a late change in its place, so the versions are worked out from the whole feed.
with turns as (
  select customer_id, city, tier, updated_at as valid_from,
    first(email) over (partition by customer_id order by updated_at desc) as email
  from {{ ref('silver_customers') }}
  qualify (city, tier) is distinct from lag((city, tier)) over (partition by customer_id order by updated_at)
)
select {{ surrogate("customer_id || '|' || strftime(valid_from, '%Y-%m-%d %H:%M:%S.%f')") }} as customer_key, *,
  lead(valid_from, 1, timestamp '9999-12-31') over (partition by customer_id order by valid_from) as valid_to,
  valid_to = timestamp '9999-12-31' as is_current
from turns
