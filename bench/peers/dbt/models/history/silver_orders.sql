select * from ({{ typed(ref('bronze_orders'), {
  'order_id': 'bigint', 'ordered_at': 'timestamp', 'quantity': 'integer', 'unit_price': 'decimal(18,2)'}) }})
where order_id is not null
qualify row_number() over (partition by order_id order by _loaded_at desc) = 1
