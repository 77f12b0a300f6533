"""Estimates how much a plant's work varies, from the loads that have run."""

from contextlib import closing
from statistics import fmean

from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.service import fields
from batchline_plant.service.breakdowns import breakdowns_in
from batchline_plant.service.model import Model
from batchline_plant.service.record import Record
from batchline_solver.shop.state import FOREVER, Load, LoadState, Run, Span

_USUAL_PERIOD = 90 * 24 * 3600 * 1000
_ENOUGH_LOADS = 100


def estimate_variation(
    record: Record, request: rpc.EstimateVariationRequest
) -> rpc.EstimateVariationResponse:
    """A load that nobody reported on counts as one that ran as planned."""
    errors = record.context.errors()
    since = fields.moment(request, "start_time", "", errors)
    errors.raise_if_any()
    times = Span(record.now - _USUAL_PERIOD if since is None else since, FOREVER)
    ended = _ended_loads(record, times)
    done, unit = [load for load in ended if load.state is LoadState.DONE], record.model.scale.unit
    overruns = [share for load in done if (share := _overrun(load, record.model))]
    lots = sum(len(load.lots) for load in done)
    rejected = sum(len({(lot.order, lot.step) for lot in load.rejected}) for load in done)
    breakdowns = breakdowns_in(record, "", times)
    repairs = [
        each.end_time.ToMilliseconds() - each.start_time.ToMilliseconds()
        for each in breakdowns
        if each.HasField("end_time")
    ]
    response = rpc.EstimateVariationResponse(
        load_count=len(done), reported_count=sum(load.is_reported for load in done)
    )
    variation = response.variation
    variation.overrun_percent = _percent(len(overruns), len(done))
    variation.mean_overrun_percent = min(1000, _percent(sum(overruns), len(overruns)))
    variation.scrap_percent = _percent(rejected, lots)
    if breakdowns and (running := sum(_length(load, record.model) for load in ended)):
        variation.time_between_breakdowns = _ticks(running / len(breakdowns) / unit)
        variation.repair_time = _ticks(fmean(repairs) / unit) if repairs else 0
    response.message = _basis(response, len(overruns), len(breakdowns), rejected)
    return response


def _ended_loads(record: Record, times: Span) -> list[Load]:
    with closing(record.journal.past.loads("", "", times, None)) as past:
        return [
            load
            for load in (*past, *record.shop.loads.values())
            if load.state in (LoadState.DONE, LoadState.STOPPED) and load.end >= times.start
        ]


def _length(load: Load | Run, model: Model) -> int:
    return model.working_time(load.machine).length(load.start, load.end)


def _overrun(load: Load, model: Model) -> float:
    """As a share of its planned length. Less than a tick is none."""
    planned = _length(load.planned, model) if load.planned else 0
    excess = _length(load, model) - planned
    return excess / planned if planned and excess >= model.scale.unit else 0


def _percent(part: float, whole: int) -> float:
    return round(100 * part / whole, 1) if whole else 0


def _ticks(ticks: float) -> int:
    return min(max(1, round(ticks)), 2**31 - 1)


def _basis(
    response: rpc.EstimateVariationResponse, overruns: int, breakdowns: int, rejected: int
) -> str:
    loads, reported = response.load_count, response.reported_count
    text = (
        f"Finished loads: {loads:,}, of which {reported:,} were reported. Overruns: {overruns:,}. "
        f"Breakdowns: {breakdowns:,}. Lots with scrap or rework: {rejected:,}."
    )
    if loads < _ENOUGH_LOADS:
        text += " That is too few loads to rely on."
    if reported < loads:
        text += " The others count as having run as planned, so the figures may be too low."
    return text
