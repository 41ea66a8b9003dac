{{ bronze('landing/orders/*.csv') }}
