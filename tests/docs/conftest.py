from tests.adapters.conftest import _no_settings_from_outside, command_on_path
from tests.server.harness import service

__all__ = ["_no_settings_from_outside", "command_on_path", "service"]
