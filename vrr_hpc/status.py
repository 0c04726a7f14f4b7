"""What became of one result."""

from enum import IntEnum

# At zero spin a rotation of the whole cluster has the stability eigenvalue 1 exactly, and is no instability.
STABLE_UP_TO = 1 + 1e-6


class Status(IntEnum):
    """The values are those of a store's ``status`` variable."""

    PENDING = 0
    OK = 1
    INFEASIBLE = 2
    UNCONVERGED = 3
    ERROR = 4

    def __str__(self) -> str:
        return self.name.lower()
