{{ latest_members(ref('silver_transactions'), 'employee_key', 'employee_id', 'employee_name, position, branch') }}
