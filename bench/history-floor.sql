-- The floor: the same star by hand, with no bronze, silver, checks, quarantine or table format.
create macro surrogate(k) as (('0x' || left(sha256(k::varchar), 16))::ubigint & 9223372036854775807)::bigint;

create table dim_customer as
with turns as (
  select customer_id, city, tier, updated_at as valid_from,
    first(email) over (partition by customer_id order by updated_at desc) as email
  from read_csv('landing/customers/*.csv', header = true, auto_detect = false, columns = {
    customer_id: 'varchar', city: 'varchar', tier: 'varchar', email: 'varchar', updated_at: 'timestamp'})
  qualify (city, tier) is distinct from lag((city, tier)) over (partition by customer_id order by updated_at)
)
select surrogate(customer_id || '|' || strftime(valid_from, '%Y-%m-%d %H:%M:%S.%f')) as customer_key, *,
  lead(valid_from, 1, timestamp '9999-12-31') over (partition by customer_id order by valid_from) as valid_to,
  valid_to = timestamp '9999-12-31' as is_current
from turns;

copy dim_customer to 'floor/dim_customer.parquet' (compression zstd, compression_level 1);

copy (
  with spans as (
    select customer_key, customer_id, valid_to,
      lag(valid_to, 1, timestamp '-infinity') over (partition by customer_id order by valid_from) as since
    from dim_customer
  )
  select order_id, ordered_at, coalesce(customer_key, -1) as customer_key, o.customer_id,
    (year(ordered_at) * 10000 + month(ordered_at) * 100 + day(ordered_at))::integer as date_key,
    quantity, quantity * unit_price as line_total
  from read_csv('landing/orders/*.csv', header = true, auto_detect = false, columns = {
    order_id: 'bigint', customer_id: 'varchar', ordered_at: 'timestamp', quantity: 'integer', unit_price: 'decimal(18,2)'}) as o
  left join spans as s on s.customer_id = o.customer_id and ordered_at >= since and ordered_at < valid_to
) to 'floor/fact_orders.parquet' (compression zstd, compression_level 1);

copy (
  select (year(d) * 10000 + month(d) * 100 + day(d))::integer as date_key, d::date as date, year(d)::integer as year,
    month(d)::integer as month, isodow(d) >= 6 as is_weekend
  from (
    select unnest(range(date_trunc('year', min(ordered_at)), date_trunc('year', max(ordered_at)) + interval 1 year, interval 1 day)) as d
    from 'floor/fact_orders.parquet')
) to 'floor/dim_date.parquet' (compression zstd, compression_level 1);
