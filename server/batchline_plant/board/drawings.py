"""What the chart needs of a plan."""

from batchline_plant.board.calls import Route

ROUTES: dict[str, Route] = {}
