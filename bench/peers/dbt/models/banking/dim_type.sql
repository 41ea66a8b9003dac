{{ latest_members(ref('silver_transactions'), 'type_key', 'type_code', 'transaction_type, channel') }}
