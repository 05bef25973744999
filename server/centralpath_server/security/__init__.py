"""Authentication: TLS, client certificates and bearer tokens. `api.interceptor` applies them to each call."""
