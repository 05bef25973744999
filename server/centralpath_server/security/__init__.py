"""Who may call: TLS, client certificates and bearer tokens. `gate` applies them to every call."""
