"""What the server's own process asks of the plants' record: only what takes one small query."""

from collections.abc import Callable
from typing import TypeVar

from sqlalchemy.exc import SQLAlchemyError

from batchline.field_errors import InvalidInputError
from batchline_plant.errors import RefusedError
from batchline_plant.service import PlantService, ProposalKey
from batchline_plant.store.database import Database as PlantDatabase
from batchline_server.errors import DatabaseDownError, StartupError, refusal_of
from batchline_server.jobs.database import Database
from batchline_server.settings import Settings

T = TypeVar("T")


class Record:
    def __init__(self, database: Database, settings: Settings) -> None:
        """Brings the plants' tables up to date."""
        self._database = database
        tables = PlantDatabase(database.engine)
        try:
            tables.migrate()
        except InvalidInputError as error:
            raise StartupError(f"cannot open the database {database.label}: {error}") from None
        except (DatabaseDownError, SQLAlchemyError) as error:
            raise database.cannot_open(error) from None
        self._service = PlantService(
            tables, limits=settings.plant_limits, solver_limits=settings.limits
        )

    async def sequence(self, plant: str, key: str) -> int:
        async with self._database.impatiently():
            return await self._ask(lambda: self._service.sequence(plant, key))

    async def link_key(self, secret: str) -> str | None:
        """What stands for a tablet's link where a key's name would, if there is such a link."""
        async with self._database.impatiently():
            caller = await self._ask(lambda: self._service.link_caller(secret))
        return caller.key if caller else None

    async def unsolved(self) -> list[ProposalKey]:
        return await self._ask(self._service.unsolved)

    async def time_limit(self, proposal: ProposalKey) -> float:
        return await self._ask(lambda: self._service.time_limit(proposal))

    async def fail(self, proposal: ProposalKey, sentence: str) -> None:
        await self._ask(lambda: self._service.fail(proposal, sentence))

    async def _ask(self, question: Callable[[], T]) -> T:
        try:
            return await self._database.in_thread(question)
        except RefusedError as refused:
            raise refusal_of(refused) from None
