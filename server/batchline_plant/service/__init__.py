"""PlantService's use cases. A host gives them a database, a planner and a clock."""

from batchline_plant.service.calls import LinkCaller, PlantService
from batchline_plant.service.solving import OtherSolver, SolverFailedError
from batchline_plant.service.unsolved import ProposalKey
from batchline_plant.store.links import SECRET_PREFIX as LINK_SECRET_PREFIX

__all__ = [
    "LINK_SECRET_PREFIX",
    "LinkCaller",
    "OtherSolver",
    "PlantService",
    "ProposalKey",
    "SolverFailedError",
]
