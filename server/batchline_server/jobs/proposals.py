"""Gives each unsolved proposal a job.

Such a job only holds the proposal's turn and counts its attempts. The question and the answer are
in the plant's record, and the job is deleted when it ends. Its owner is the plant, by a name that
no key can have, so JobService never shows it.
"""

from contextlib import suppress

import sqlalchemy as sa

from batchline_plant.service import ProposalKey
from batchline_server.jobs import rows, tables
from batchline_server.jobs.database import Database, transaction
from batchline_server.jobs.queue import JobQueue, Ticket
from batchline_server.jobs.store import next_turn
from batchline_server.jobs.tables import jobs
from batchline_server.plants.record import Record

_PREFIX = "plant/"


def proposal_of(job_id: str) -> ProposalKey | None:
    if not job_id.startswith(_PREFIX):
        return None
    plant, plan = job_id.removeprefix(_PREFIX).split("/")
    return ProposalKey(plant, int(plan))


def _job_id(proposal: ProposalKey) -> str:
    return f"{_PREFIX}{proposal.plant}/{proposal.plan}"


class ProposalJobs:
    def __init__(self, database: Database, queue: JobQueue, record: Record) -> None:
        self.database, self._queue, self._record = database, queue, record

    async def queue_unsolved(self) -> None:
        """Upkeep repeats this, since a server may die between storing a proposal and its job."""
        if unsolved := await self._record.unsolved():
            for proposal in await self._without_job(unsolved):
                with suppress(sa.exc.IntegrityError):  # another call or server was quicker
                    await self._insert(proposal)
                    self._queue.wake()

    @transaction
    def _without_job(
        self, connection: sa.Connection, proposals: list[ProposalKey]
    ) -> list[ProposalKey]:
        unfinished = jobs.c.state.in_(tables.OPEN_STATES) & jobs.c.owner.startswith(_PREFIX)
        queued = set(connection.scalars(sa.select(jobs.c.id).where(unfinished)))
        return sorted(proposal for proposal in proposals if _job_id(proposal) not in queued)

    @transaction
    def _insert(self, connection: sa.Connection, proposal: ProposalKey) -> None:
        job_id, owner, now = _job_id(proposal), _PREFIX + proposal.plant, rows.now()
        turn = next_turn(connection, owner)
        connection.execute(
            jobs.insert().values(
                id=job_id,
                owner=owner,
                name=b"",
                state=tables.QUEUED,
                retention=0,
                created_at=now,
                request=b"",
                turn=turn,
            )
        )
        # A worker of release 2 ends such a job unsolved. The next must not reuse its ticket.
        self._queue.enqueue(connection, Ticket(job_id, now), turn)
