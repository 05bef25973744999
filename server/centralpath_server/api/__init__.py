"""The gRPC interface: the listener, the interceptor, the RPC handlers and the admission of requests."""
