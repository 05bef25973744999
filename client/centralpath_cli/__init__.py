"""The `centralpath` command. Its public interface is the commands and flags, not these modules."""

__all__: list[str] = []
