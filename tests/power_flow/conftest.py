from tests.server.harness import service

__all__ = ["service"]
