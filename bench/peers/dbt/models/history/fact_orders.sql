with spans as (
  select customer_key, customer_id, valid_to,
    lag(valid_to, 1, timestamp '-infinity') over (partition by customer_id order by valid_from) as since
  from {{ ref('dim_customer') }}
)
select order_id, ordered_at, coalesce(customer_key, -1) as customer_key, o.customer_id,
  {{ date_key('ordered_at') }} as date_key, quantity, quantity * unit_price as line_total
from {{ ref('silver_orders') }} as o
left join spans as s on s.customer_id = o.customer_id and ordered_at >= since and ordered_at < valid_to
