"""One thread's annealing: its state, and the tuning done between calls to the kernel."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.annealing.kernel import entry
from batchline_solver.methods.search.annealing.kernel.state import (
    BACKWARD,
    MOVE_COUNT,
    OVERTAKE,
    REBUILD_FEW,
    REFILL_FEW,
    RETIME,
    State,
    Tally,
)
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.compiled import MemoryFullError
from batchline_solver.methods.search.compiled.records import fields_of
from batchline_solver.methods.search.pace import ENDLESS, Stint
from batchline_solver.model import Rank, Terms

_METRICS = list(fields_of(Tally))[: len(Terms._fields)]
_SPLIT_PRICE = 0.4  # of the temperature
_MACHINE_END_PRICE = 0.5  # of the makespan's, for the mean over the machines
_MOST_DRIFT = 0.04  # how far above the best the cost may drift, as a share of it, when hottest
_LEISURELY_WORK = 100_000  # for each operation
_HURRIED = 0.3  # of that
_OVERTAKE_FROM = 0.7  # of the cooling; it is greedy, and any sooner would freeze the batches
_LEAST_SHARE = 0.03  # of the work, for each kind of move
# The last stretch of a cooling only settles the details, at ever less of the coldest temperature.
_QUENCH_FROM = 0.92
_QUENCH = 0.05
_MOST_PRICE = 1e30
# In a larger plan a rule that is broken would seldom be mended, so only due dates may be.
_SMALL_PLAN = 150  # operations
_FIRM = 1e4  # temperatures


class Annealer:
    def __init__(self, encoding: Encoding, phase: Phase, *, gentle: bool = False) -> None:
        """A `gentle` one has little time to win back a loss, so it cools if the cost drifts up."""
        self.encoding, self.phase, self._gentle = encoding, phase, gentle
        self.work, self._operations, self._most_drift = 0, 1, _MOST_DRIFT
        self._least_cost, self._chill = math.inf, phase.coldest / phase.hottest
        # The rules that have a price, each with the size of a typical breach.
        self._breaches = dict.fromkeys(("overdue", "overuse"), phase.typical_length)
        self._breaches["extra_batches"] = 1
        if not encoding.problem.weights.underload:
            self._breaches["underload"] = 1
        self._fines = {rule: 5 * phase.hottest / size for rule, size in self._breaches.items()}
        self._tries, self._work, self._gain = np.ones((3, MOVE_COUNT))
        steps = int(encoding.route_lengths.mean()) + 1
        self._limits: dict[str, ArrayLike] = {
            "allowance": 500 * steps,
            "overshoot": 3 * phase.hottest,
        }
        self.usable_moves = np.ones(MOVE_COUNT)
        self.usable_moves[OVERTAKE] = 0

    def load(
        self, draft: Draft, seed: int, stint: Stint = ENDLESS, *, is_timed: bool = True
    ) -> bool:
        """Goes on from this draft, with no best plan yet. False if it cannot be completed."""
        phase = self.phase
        drift = max(0.0, self.standing[1] - self._least_cost) if self._least_cost < math.inf else 0
        self._encoded = self.encoding.encode(draft, phase.way, seed)
        state = self._encoded.state
        self._operations = len(draft.places)
        state.typical_length = phase.typical_length
        state.small_moves_climb = phase.small_moves_climb
        for name, price in zip(_METRICS, phase.prices, strict=True):
            setattr(state.prices, name, price)
        state.thrift = phase.thrift
        machines = len(self.encoding.problem.machines)
        state.prices.machine_ends = _MACHINE_END_PRICE * phase.prices.makespan / machines
        ends_can_move = state.ends_can_move or phase.prices.makespan
        self.usable_moves[RETIME] = phase.way == BACKWARD and bool(ends_can_move)
        self._set_prices(phase.hottest)
        self._encoded.moves.fill(**self._limits)
        is_loaded = self._run(entry.LOAD if is_timed else entry.LOAD_UNTIMED)
        while is_loaded and state.sublots_loaded < len(draft.orders):
            is_late = state.sublots_loaded and stint.progress(state.work) >= 1
            is_loaded = not is_late and self._run(entry.LOAD_MORE, ENDLESS.work_per_call)
        if self._least_cost < math.inf:
            self._least_cost = self.standing[1] - drift
        return is_loaded

    def anneal(self, work: int, progress: float) -> None:
        """`progress` goes from 0, where it is hottest, to 1."""
        temperature = self._temperature(progress)
        self._set_prices(temperature)
        self._share_out_work()
        if not self._run(entry.ANNEAL, work, temperature):
            self._run(entry.RECOVER)
        self._limits = {name: self._encoded.moves.column(name) for name in self._limits}

    def cool(self, stint: Stint, until: float, watch: Callable[[Self], object] = id) -> None:
        """Anneals until so much of the stint is gone."""
        while (progress := stint.progress(self.work)) < until:
            # The more work there is for each operation, the further it may stray.
            leisure = stint.expected_work / self._operations / _LEISURELY_WORK
            self._most_drift = _MOST_DRIFT * max(1.0, leisure)
            # Rebuilds of a few sublots gain fastest at first, but later only crowd the others out.
            self.usable_moves[[REFILL_FEW, REBUILD_FEW]] = leisure < _HURRIED
            self.usable_moves[OVERTAKE] = self.phase.way == BACKWARD and progress >= _OVERTAKE_FROM
            self.anneal(stint.work_per_call, progress)
            watch(self)

    def mend(self, stint: Stint) -> None:
        """Works, cold, on the rules that the plan breaks, until it keeps them all."""
        began = self.work
        while self.best_rank is None and stint.progress(self.work - began) < 1:
            self.anneal(stint.work_per_call // 4 + 1, _QUENCH_FROM)

    def follow(self, draft: Draft, seed: int) -> None:
        """Goes on from another annealer's present plan, or if that fails from its own."""
        own = self._encoded
        if not self.load(draft, seed):
            self._encoded = own

    @property
    def state(self) -> State:
        return self._encoded.state

    @property
    def metrics(self) -> Terms:
        """Of the present plan. The makespan and the shortfall are kept only where they count."""
        return Terms(*(getattr(self.state.terms, name) for name in _METRICS))

    @property
    def standing(self) -> tuple[float, float]:
        """How far the present plan breaks the rules, and what it costs."""
        terms, costs = self.state.terms, zip(self.phase.prices, self.metrics, strict=True)
        broken = sum(getattr(terms, rule) / size for rule, size in self._breaches.items())
        return broken, float(sum(price * value for price, value in costs))

    @property
    def best_rank(self) -> Rank | None:
        """Other threads may ask too."""
        encoded = self._encoded  # keeps the memory, should its own thread load another plan now
        state = encoded.state
        if not (state.best_is_unsaved or state.best.sublot_count):
            return None
        return Rank(state.best_tardiness, state.best_shortfall, state.best_objective)

    def best(self) -> Draft:
        self._run(entry.WRITE_BEST)
        return self._encoded.best.read(self.encoding)

    def present(self) -> Draft:
        self._run(entry.WRITE_PRESENT)
        return self._encoded.present.read(self.encoding)

    def _run(self, command: int, work: int = 0, temperature: float = 0.0) -> bool:
        before = self.state.work
        try:
            return entry.run(command, self.state, work, temperature)
        except MemoryFullError:
            return False
        finally:
            self.work += self.state.work - before

    def _temperature(self, progress: float) -> float:
        hottest, coldest = self.phase.hottest, self.phase.coldest
        if progress > _QUENCH_FROM:
            return coldest * math.pow(_QUENCH, (progress - _QUENCH_FROM) / (1 - _QUENCH_FROM))
        scheduled = hottest * math.pow(coldest / hottest, progress / _QUENCH_FROM)
        if not self._gentle:
            return scheduled
        broken, cost = self.standing
        if not broken:
            self._least_cost = min(self._least_cost, cost)
        drifting = cost - self._least_cost > self._most_drift * (1 - progress) * abs(cost)
        self._chill = min(1.0, max(coldest / scheduled, self._chill * (0.7 if drifting else 1.2)))
        return scheduled * self._chill

    def _set_prices(self, temperature: float) -> None:
        """A rule gets dearer for as long as it is broken."""
        for rule, size in self._breaches.items():
            fine = self._fines[rule] * (1.2 if getattr(self.state.terms, rule) else 0.95)
            may_break = self._operations <= _SMALL_PLAN or rule == "overdue"
            least = temperature * (1 / size if may_break else _FIRM)
            self._fines[rule] = min(max(fine, least), _MOST_PRICE)
            setattr(self.state.prices, rule, self._fines[rule])
        self.state.prices.splits = _SPLIT_PRICE * temperature

    def _share_out_work(self) -> None:
        """Each kind of move gets work by how much it has lately gained with it."""
        moves = self._encoded.moves
        for tally, name in (self._tries, "tries"), (self._work, "work"), (self._gain, "gain"):
            tally[:] = 0.9 * tally + moves.column(name) + 0.01
        merit = self.usable_moves * (self._gain / self._work) ** 2
        work_per_move = self._work / self._tries
        odds = (merit / merit.sum() + _LEAST_SHARE * self.usable_moves) / work_per_move
        odds = np.cumsum(np.ceil(2**20 * odds / odds.sum()))
        moves.fill(odds=odds, tries=0, work=0, gain=0)
