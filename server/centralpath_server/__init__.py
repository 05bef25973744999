"""The gRPC server behind `centralpath serve`. Its public interface is the RPCs, not these modules.

service -> intake -> jobs -> scheduler    whose turn it is, and on how many cores
                          -> executor     where it runs: processes -> worker -> execution
                          -> store        what is remembered
"""

__all__: list[str] = []
