select transaction_id, transaction_time,
  coalesce(customer_key, -1) as customer_key, t.customer_id,
  coalesce(employee_key, -1) as employee_key, t.employee_id,
  coalesce(type_key, -1) as type_key, t.type_code,
  {{ date_key('transaction_time') }} as date_key,
  amount, fee, balance, amount - fee as net_amount, account_number, status, is_flagged
from {{ ref('silver_transactions') }} as t
left join {{ ref('dim_customer') }} using (customer_id)
left join {{ ref('dim_employee') }} using (employee_id)
left join {{ ref('dim_type') }} using (type_code)
