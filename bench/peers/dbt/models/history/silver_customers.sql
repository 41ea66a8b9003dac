{{ typed(ref('bronze_customers'), {'updated_at': 'timestamp'}) }}
