{{ calendar(ref('silver_orders'), 'ordered_at') }}
