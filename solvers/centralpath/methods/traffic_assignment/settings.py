"""The tuning constants of the gradient projection method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssignmentSettings:
    linearization_threshold: float = 0.99
