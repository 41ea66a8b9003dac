select * from ({{ typed(ref('bronze_transactions'), {
  'transaction_id': 'bigint', 'transaction_time': 'timestamp', 'birth_date': 'date', 'employee_id': 'integer',
  'amount': 'decimal(18,2)', 'fee': 'decimal(18,2)', 'balance': 'decimal(18,2)', 'is_flagged': 'boolean'}) }})
where transaction_id is not null
qualify row_number() over (partition by transaction_id order by _loaded_at desc) = 1
