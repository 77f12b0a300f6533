"""Makes, lists and revokes the links by which tablets sign in."""

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.errors import RefusedError
from batchline_plant.service import fields
from batchline_plant.service.paging import Page
from batchline_plant.service.record import Record
from batchline_plant.store import links
from batchline_solver.engine.limits import LIMIT_EXCEEDED
from batchline_solver.shop.state import Moment

_MOST_LINKS = 1_000


def create_link(record: Record, request: rpc.CreateLinkRequest) -> rpc.CreateLinkResponse:
    """The response is the only place that ever has the secret."""
    given, context, errors = request.link, record.context, record.context.errors()
    if not fields.tag(given.label, "link.label", errors).strip():
        errors.missing("link.label")
    if given.machine and given.machine not in record.model.stages:
        errors.unknown("link.machine", "machine", given.machine, record.model.stages)
    errors.raise_if_any()
    if len(links.of_plant(context.connection, record.row.uid)) >= _MOST_LINKS:
        raise refusal("link", f"the plant has {_MOST_LINKS:,} already; delete one", LIMIT_EXCEEDED)
    link, secret = links.insert(
        context.connection, record.row.uid, given.label, given.machine, context.clock
    )
    record.touch()
    return rpc.CreateLinkResponse(link=link_message(record, link), secret=secret)


def list_links(record: Record, request: rpc.ListLinksRequest) -> rpc.ListLinksResponse:
    """The oldest first."""
    page = Page(request, tuple[fields.Int64, str])
    rows = links.of_plant(record.context.connection, record.row.uid)
    found, token = page.of((x for x in rows if not page.after or _place(x) > page.after), _place)
    listed = (link_message(record, link) for link in found)
    return rpc.ListLinksResponse(links=listed, next_page_token=token)


def delete_link(record: Record, request: rpc.DeleteLinkRequest) -> rpc.DeleteLinkResponse:
    """Watches learn of it as of any change, so the link's own can be ended."""
    _, link_id = fields.plant_id_in(request.name, "name", "links")
    if not links.delete(record.context.connection, record.row.uid, link_id):
        raise RefusedError("LINK_NOT_FOUND", f"the plant has no link {quote(link_id)}")
    record.touch()
    return rpc.DeleteLinkResponse()


def link_message(record: Record, link: links.LinkRow) -> pb.Link:
    """As the API has it."""
    return pb.Link(
        name=f"{record.row.name}/links/{link.id}",
        label=link.label,
        machine=link.machine,
        create_time=fields.timestamp(link.created_at),
    )


def _place(link: links.LinkRow) -> tuple[Moment, str]:
    return link.created_at, link.id
