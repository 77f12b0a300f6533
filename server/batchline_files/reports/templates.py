"""Fills in the templates in assets/. Every value is escaped unless a template says otherwise."""

import re
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from batchline_files.presentation.metrics import metric_texts, objective_terms
from batchline_files.presentation.provenance import provenance
from batchline_files.presentation.summary import (
    blocked_time,
    bottleneck_of,
    figures,
    scores,
    verdict,
)
from batchline_files.presentation.wording import counted, most_supply, number, room_text
from batchline_files.reports.chart import Chart
from batchline_files.reports.colours import INK

# XML cannot hold these even when they are escaped.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FUNCTIONS = (
    *(blocked_time, bottleneck_of, counted, figures, metric_texts, most_supply),
    *(objective_terms, provenance, room_text, scores, verdict),
)


def render(template: str, chart: Chart, **values: object) -> bytes:
    shared = {"chart": chart, "at": chart.timeline.tick_text, "took": chart.timeline.duration_text}
    return fill_in(template, **shared | values)


def fill_in(template: str, **values: object) -> bytes:
    text = _environment().get_template(template).render(values)
    return _UNWRITABLE.sub("\N{REPLACEMENT CHARACTER}", text).encode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals |= {"ink": INK} | {function.__name__: function for function in _FUNCTIONS}
    environment.filters |= {"number": number, "percent": "{:.0%}".format}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
