{{ bronze('landing/customers/*.csv') }}
