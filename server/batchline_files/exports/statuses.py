"""What an ERP's status says about whether an order is still to be made."""

from batchline_files.exports.outcome import Reason
from batchline_files.grid import name_key
from batchline_files.options import ReadOptions

_WORDS: dict[Reason, str] = {
    "CANCELLED": "cancelled canceled cancel deleted",
    "DONE": "done toclose completed complete closed finished shipped delivered",
    "ON_HOLD": "stopped onhold",
    "SIMULATED": "simulated",
}
_OPEN_WORDS = (
    *("draft", "confirmed", "planned", "inprogress", "progress", "submitted", "notstarted"),
    *("inprocess", "stockreserved", "stockpartiallyreserved", "firmplanned", "released", "open"),
)
# SAP lists several codes in one cell. Its CANC is about capacity, and cancels nothing.
_CODES: dict[Reason, str] = {"CANCELLED": "DLFL DLT", "DONE": "TECO CLSD DLV CNF", "ON_HOLD": "LKD"}
_OPEN_CODES = ("CRTD", "REL", "PREL", "PCNF", "PDLV")


class Statuses:
    def __init__(self, options: ReadOptions) -> None:
        self._skip = set(map(name_key, options.skip_status))
        self._plan = set(map(name_key, options.plan_status))

    def reason_to_leave_out(self, status: str) -> Reason | None:
        if _keys(status) & self._skip:
            return "SKIPPED"
        if name_key(status) in self._plan:
            return None
        codes = {code for code in status.split() if name_key(code) not in self._plan}
        by_word = (r for r, words in _WORDS.items() if name_key(status) in words.split())
        by_code = (r for r, known in _CODES.items() if codes.intersection(known.split()))
        return next(by_word, None) or next(by_code, None)

    def is_known_as_open(self, status: str) -> bool:
        is_open = name_key(status) in _OPEN_WORDS or set(status.split()).intersection(_OPEN_CODES)
        return bool(is_open or _keys(status) & self._plan)


def _keys(status: str) -> set[str]:
    """The whole status, and each code in it."""
    return {name_key(status), *(name_key(word) for word in status.split() if word.isupper())}
