{{ calendar(ref('silver_transactions'), 'transaction_time') }}
