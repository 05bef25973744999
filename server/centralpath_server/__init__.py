"""The gRPC server behind `centralpath serve`. Its public interface is the RPCs, not these modules.

service -> jobs, batches -> runner -> intake       what may be accepted
                                   -> scheduler    whose turn it is, and on how many cores
                                   -> executor     where it runs: processes -> worker -> execution
                                   -> store        what is kept on disk
"""

__all__: list[str] = []
