"""PlantService's use cases. A host gives them a database, a planner and a clock."""

from batchline_plant.service.calls import PlantService
from batchline_plant.service.unsolved import ProposalKey

__all__ = ["PlantService", "ProposalKey"]
