"""What a connector remembers between runs. It is kept in the plant's record."""

from datetime import date, datetime

import msgspec

from batchline.field_errors import refusal
from batchline_client.remote.plants import PlantClient

_FORMAT = 1


class Sent(msgspec.Struct, omit_defaults=True):
    """A report that the connector made."""

    event: str  # empty once it is retracted
    load: str = ""
    quantity: str = ""
    is_void: bool = False  # the ERP no longer says so


class Followed(msgspec.Struct, omit_defaults=True):
    """One of the ERP's orders."""

    id: str  # in the plant
    due: date | None = None  # the true one
    seen: dict[str, str] = {}  # by field, what the ERP had when it was last read or written
    writing: dict[str, str] = {}  # by field, what a run was about to write
    changed_at: int = 0  # the plant's sequence when someone last changed it in the ERP
    sent: dict[str, Sent] = {}  # by report id


class Memory(msgspec.Struct):
    erp: str  # the identity of its database
    format: int = _FORMAT
    cursor: int = 0  # the journal is known up to this sequence
    read_at: datetime | None = None  # what is not in `orders` happened after this
    orders: dict[str, Followed] = {}  # by the ERP's key


class StoredMemory:
    """Saving raises StaleEtagError if another run has saved since this one began."""

    def __init__(self, plant: PlantClient, name: str, identity: str) -> None:
        self._plant, self._source = plant, plant.get_source(name.lower())
        try:
            state = self._source.state
            self.memory = msgspec.json.decode(state, type=Memory) if state else Memory(identity)
        except msgspec.MsgspecError as error:
            raise refusal(self._source.name, f"is not a connector's memory: {error}") from None
        if self.memory.format > _FORMAT:
            raise refusal(self._source.name, "was written by a later Batchline; upgrade this one")
        if self.memory.erp != identity:
            both = f"{self.memory.erp}, and this is {identity}"
            raise refusal("", f"the plant follows another database or site of {name}: {both}")

    @property
    def has_changed(self) -> bool:
        return self._state() != self._source.state

    def save(self) -> None:
        if self.has_changed:
            self._source = self._plant.update_source(self._source, self._state())

    def _state(self) -> str:
        return msgspec.json.encode(self.memory, order="sorted").decode()
