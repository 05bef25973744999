"""The RPC handlers and the admission of requests."""
