{{ bronze('landing/*.csv') }}
