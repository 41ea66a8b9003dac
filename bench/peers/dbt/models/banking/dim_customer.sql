{{ latest_members(ref('silver_transactions'), 'customer_key', 'customer_id',
  'first_name, last_name, email, birth_date, city, postal_code, segment') }}
