"""What the parts of one run share."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline_client.connectors.erp import Erp
from batchline_client.connectors.matching import Matching
from batchline_client.connectors.memory import Memory
from batchline_client.connectors.outcome import Outcome
from batchline_client.remote.plants import PlantClient
from batchline_files.options import ReadOptions


@dataclass
class Run:
    erp: Erp
    plant: PlantClient
    settings: pb.Plant
    memory: Memory
    now: datetime
    options: ReadOptions  # the time of day of due dates, a default for them, and own units
    is_trial: bool
    confirms_closing: bool
    outcome: Outcome = field(default_factory=Outcome)
    terms: dict[str, pb.OrderTerms] = field(default_factory=dict)  # as imported, by id
    ended: set[str] = field(default_factory=set)  # keys of orders that are closed on both sides

    @cached_property
    def matching(self) -> Matching:
        return Matching(self.settings.model, self.erp.centres())

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.settings.model)
