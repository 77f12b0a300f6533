"""What an ERP's status says about whether an order is still to be made."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from batchline_files.cells.values import NO, YES
from batchline_files.exports.book import State
from batchline_files.grid import name_key
from batchline_files.options import ReadOptions

# In English, German, French, Spanish, Portuguese, Italian and Dutch, without accents and spaces.
_DRAFTS = "draft request new entwurf anfrage brouillon demande borrador rascunho bozza concept"
_WORDS: dict[State, str] = {
    "CANCELLED": """
        cancelled canceled cancel deleted void voided aborted withdrawn deletionflag
        markedfordeletion customercancelled
        storniert storno annulliert abgebrochen geloscht loschvormerkung annule
        annulee cancelado cancelada anulado anulada annullato annullata geannuleerd""",
    "DONE": """
        done toclose completed complete closed finished shipped delivered fulfilled erledigt fertig
        abgeschlossen beendet geschlossen geliefert fertiggemeldet termine terminee fait cloture
        cloturee acloturer hecho terminado terminada finalizado finalizada cerrado cerrada
        completado completada concluido concluida completato completata chiuso chiusa gereed
        voltooid afgesloten ended reportedasfinished built pendingclose evaso closedshort
        completenocharges deliverycomplete deliverycompleted""",
    "ON_HOLD": """
        stopped onhold hold held suspended blocked gesperrt angehalten gestoppt suspendu bloque
        suspendido bloqueado detenido sospeso bloccato geblokkeerd credithold qualityhold""",
    "SIMULATED": "simulated simuliert simule simulado simulada simulato gesimuleerd",
    "OPEN": f"""
        {_DRAFTS} confirmed planned inprogress progress submitted notstarted inprocess stockreserved
        stockpartiallyreserved firmplanned released open active created firm started scheduled
        waiting assigned running ready offen freigegeben geplant festgeplant bestatigt inarbeit
        inbearbeitung wartend confirme encours planifie lance ouvert confirmado enproceso
        enprogreso planificado abierto aberto confermato incorso aperto bevestigd vrijgegeven
        encurso estimated unreleased partiallydelivered partiallyconfirmed partiallyreleased""",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()}
# SAP lists several codes in one cell, in English or German. CANC is about capacity.
_CODES: dict[State, str] = {
    "CANCELLED": "DLFL DLT LÖVM LÖKZ",
    "DONE": "TECO CLSD DLV CNF TABG ABGS GLFT RÜCK",
    "ON_HOLD": "LKD SPER",
    "OPEN": "CRTD REL PREL PCNF PDLV EROF FREI TFRE TRÜC TGLI",
}
# A status may have its number in front, and a remark behind: "90 - Closed by planner".
_NUMBER = re.compile(r"^\W*(?:[a-z]{0,2}[0-9]+|[a-z](?= ?[-:.)=]))\W*|\W+[0-9]+\W*$")
_FILLER = re.compile(r"\b(?:order|job|line|release|date|is|fully|technically|technisch)\b")
_REMARK = re.compile(
    r" (?:by|due to|von|durch|wegen|par|por|[-\u2013]) | (?:on|am|le) [0-9]|[(:,;/]"
)
_RESERVATION = re.compile(r"\b(?:part|teil|parcial|parzial|pending|request|reopen)|[:=] ?no?$|%")
_NEVER_A_COUNT = re.compile("^job|^is|closed|held|hold|delet|block")
_LONGEST = 200


class Statuses:
    def __init__(self, options: ReadOptions) -> None:
        self._skip = set(map(name_key, options.skip_status))
        self._plan = set(map(name_key, options.plan_status))

    def state_of(self, statuses: Sequence[str]) -> tuple[State, str]:
        """The state that an order's statuses come to, and the one that decided it."""
        states = [(self._state(status), status) for status in statuses]
        ranks = {"OPEN": 1, "UNKNOWN": 2}
        return min(states, key=lambda each: ranks.get(each[0], 0), default=("OPEN", ""))

    def _state(self, status: str) -> State:
        keys = {name_key(status), *(name_key(word) for word in status.split() if word.isupper())}
        if keys & self._skip:
            return "SKIPPED"
        if name_key(status) in self._plan:
            return "OPEN"
        state = meaning_of(" ".join(w for w in status.split() if not self._is_planned_code(w)))
        return "OPEN" if state == "UNKNOWN" and keys & self._plan else state

    def _is_planned_code(self, word: str) -> bool:
        return word.isupper() and name_key(word) in self._plan


@lru_cache(maxsize=1024)
def meaning_of(status: str) -> State:
    """A closing word counts only by itself: "Not done" and "Cutting done" close no order."""
    if state := _STATES.get(_head(status)):
        return state
    if _head(status) == "notopen":
        return "DONE"
    codes = set(status.split())
    return next((s for s, known in _CODES.items() if codes.intersection(known.split())), "UNKNOWN")


def is_draft(status: str) -> bool:
    return _head(status) in _DRAFTS.split()


def is_flag(header: str) -> bool:
    """Whether a yes or a no under this header would close an order, as Epicor's Closed does."""
    head = _head(header)
    return not _REMARK.search(header.lower()) and (
        head == "open" or _STATES.get(head, "OPEN") != "OPEN"
    )


def is_yes_or_no(word: str, header: str) -> bool:
    """Under a header such as Completed, 0 and 1 may count parts."""
    return word in YES + NO and bool(
        _NEVER_A_COUNT.search(name_key(header)) or not word.isdecimal()
    )


def flag_as_status(header: str, is_set: bool) -> str | None:
    if _head(header) == "open":
        return header if is_set else f"not {header}"
    return header if is_set else None


@lru_cache(maxsize=1024)
def _head(status: str) -> str:
    """The status without its number, and without a remark that takes nothing back."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", status[:_LONGEST])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    text = "".join(c for c in letters if not unicodedata.combining(c))
    text = text if "%" in text else _NUMBER.sub("", text)
    whole = name_key(_FILLER.sub("", text))
    if whole in _STATES or _RESERVATION.search(text):
        return whole
    remark = _REMARK.search(text)
    head = name_key(_FILLER.sub("", text[: remark.start()])) if remark else whole
    # "Open - on hold" is not just open, and "Done (washing)" may be about one step.
    is_label = remark and not any(map(str.isalpha, remark[0]))
    is_partial = is_label and _STATES.get(head) == "DONE" and head != "closed"
    return whole if is_partial or _STATES.get(head) == "OPEN" else head
