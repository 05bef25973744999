"""The form in which requests and results are stored and passed to workers."""

from collections.abc import Sequence

# The serialised messages of a request (SolveRequest) or of a result (GetJobResultResponse).
Parts = Sequence[bytes]
