"""Seeded instances to study solvers on, as protobuf JSON. The same seed always gives the same."""

from typing import Any

Json = dict[str, Any]
