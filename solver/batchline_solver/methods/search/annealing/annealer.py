"""One thread's annealing: its state, and the tuning that is done between calls to the kernel."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from batchline_solver.methods.search.annealing.decision_weights import DecisionWeights
from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.encoding import METRICS, Encoding
from batchline_solver.methods.search.annealing.kernel import entry
from batchline_solver.methods.search.annealing.kernel.state import (
    BACKTRACK,
    BACKWARD,
    NO_LIMIT,
    RETIME,
    SHIFT,
    State,
)
from batchline_solver.methods.search.annealing.params import COOLING, MOVES, PENALTIES
from batchline_solver.methods.search.annealing.periods import Period
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.annealing.plant_tables import BEYOND
from batchline_solver.methods.search.records import MemoryFullError
from batchline_solver.methods.search.time_slice import ENDLESS, TimeSlice
from batchline_solver.model import Feature, Rank, Terms
from batchline_solver.model.objective import weighted


class PresentCost(NamedTuple):
    """What annealers' present plans are compared by."""

    violation: float  # how far the plan breaks the rules that have a price, in typical breaches
    cost: float  # its metrics, at the phase's prices


class Annealer:
    """Simulated annealing on one plan. Call `load`, then `cool`, and read the result by `best`.

    With `limits_drift` it lowers the temperature whenever the cost drifts far above its least. That
    suits a round with too little time to win back a loss.
    """

    def __init__(self, encoding: Encoding, phase: Phase, *, limits_drift: bool = False) -> None:
        self.encoding, self.phase, self._limits_drift = encoding, phase, limits_drift
        self.work, self._operations, self._max_drift = 0, 1, COOLING.max_drift
        self._least_cost, self._damping = math.inf, phase.coldest / phase.hottest
        self._price_factor = 1.0  # on the running cost, under a limit on the objective
        # The rules that have a price, each with the size of a typical breach.
        self._breaches = dict.fromkeys(("overdue", "overuse"), phase.typical_length)
        self._breaches["extra_batches"] = 1
        if not encoding.problem.weights.underload:
            self._breaches["underload"] = 1
        initial = PENALTIES.initial_penalty * phase.hottest
        self._penalties = {rule: initial / size for rule, size in self._breaches.items()}
        steps = int(encoding.route_lengths.mean()) + 1
        self.weights = DecisionWeights(
            MOVES.initial_work * steps, MOVES.initial_peak * phase.hottest
        )

    def load(
        self, draft: Draft, seed: int, time_slice: TimeSlice = ENDLESS, *, is_timed: bool = True
    ) -> bool:
        """Goes on from this draft, with no best plan yet. False if it cannot be completed.

        Work without a batch is placed. Unless the draft `is_timed`, its times are only a guess.
        """
        phase, problem, has_run = self.phase, self.encoding.problem, self._least_cost < math.inf
        drift = max(0.0, self.present_cost.cost - self._least_cost) if has_run else 0
        self._encoded = self.encoding.encode(draft, phase.direction, seed)
        state = self._encoded.state
        self._operations, self._places, self._sweep = len(draft.places), draft.places, range(0)
        state.typical_length, state.capacity_price = phase.typical_length, phase.capacity_price
        state.small_moves_may_worsen = phase.small_moves_may_worsen
        for name, price, running in zip(METRICS, phase.prices, phase.running, strict=True):
            setattr(state.prices, name, price)
            setattr(state.running_weights, name, running)
        has_tariffs = Feature.TARIFFS in problem.features
        state.seeks_cheap_power = has_tariffs and bool(phase.prices.energy_cost)
        # Where machines block, emptying one early mostly holds the others up.
        share = 0 if state.has_blocking else PENALTIES.machine_end_price
        state.prices.machine_ends = share * phase.prices.makespan / len(problem.machines)
        ends_can_move = state.ends_can_move or phase.prices.makespan
        self.weights.usable_moves[RETIME] = phase.direction == BACKWARD and bool(ends_can_move)
        self.weights.usable_moves[SHIFT] = state.keeps_times
        self.weights.usable_moves[BACKTRACK] = state.has_blocking
        self._update_penalties(phase.hottest)
        state.objective_limit = phase.objective_limit
        self._set_running_prices()
        state.decisions = self.weights.decisions
        is_loaded = self._run(entry.LOAD if is_timed else entry.LOAD_UNTIMED)
        while is_loaded and state.sublots_loaded < len(draft.orders):
            is_late = state.sublots_loaded and time_slice.progress(state.work) >= 1
            is_loaded = not is_late and self._run(entry.LOAD_MORE, ENDLESS.work_per_call)
        if has_run:
            self._least_cost = self.present_cost.cost - drift
        return is_loaded

    def anneal(self, work: int, progress: float) -> None:
        """Tries moves for so much work, at the temperature for a progress from 0 to 1."""
        temperature = self._temperature(progress)
        self._update_penalties(temperature)
        if work and self.phase.objective_limit < NO_LIMIT:
            self._update_running_prices()
        self.weights.update()
        if not self._run(entry.ANNEAL, work, temperature):
            self._run(entry.RECOVER)

    def cool(
        self, time_slice: TimeSlice, until: float, watch: Callable[[Self], object] = id
    ) -> None:
        """Anneals until this share of the slice is spent, and calls `watch` now and then."""
        while (progress := time_slice.progress(self.work)) < until:
            work_ratio = time_slice.expected_work / self._operations / COOLING.ample_work
            self._max_drift = COOLING.max_drift * max(1.0, work_ratio)
            self._move_focus(progress)
            self.anneal(time_slice.work_per_call, progress)
            watch(self)

    def repair(self, time_slice: TimeSlice) -> None:
        """Anneals at the coldest temperature until the plan keeps every rule, or time is up."""
        began = self.work
        while self.best_rank is None and time_slice.progress(self.work - began) < 1:
            self.anneal(time_slice.work_per_call // 4 + 1, COOLING.quench_from)

    def confine(self, period: Period) -> None:
        """Until the next `load`, only this period of the draft is changed. It is swept through.

        What a change frees is of use to the work ahead of it, so the moves follow the direction.
        """
        places, batches, slots = self._places, self._encoded.batches, self._encoded.slots
        own, self._sweep, state = period.operations, period.operations, self.state
        if state.objective_limit < NO_LIMIT:  # The periods share what is left, or is too much.
            spare = self._spare_objective
            state.objective_limit -= spare - spare * len(own) // len(places)
            if len(own) < len(places):
                self._run(entry.WRITE_BEST)
                state.best_tardiness, state.best.sublot_count = NO_LIMIT, 0
        loaded = batches[: places.max() + 1]
        loaded["fixed"] |= (loaded["start"] < period.start) | (loaded["end"] > period.end)
        loaded["fixed"][np.r_[places[: own.start], places[own.stop :]]] = True
        opens = np.maximum(slots["opens"], period.start)
        last_start, closes = (np.minimum(slots[n], period.end) for n in ("last_start", "closes"))
        is_before, is_after = slots["last_start"] < period.start, slots["opens"] > period.end
        for name, ticks in ("opens", opens), ("last_start", last_start), ("closes", closes):
            slots[name] = np.select([is_before, is_after], [-BEYOND, BEYOND], ticks)

    @property
    def state(self) -> State:
        """The kernel's record. It is valid until the next `load`."""
        return self._encoded.state

    @property
    def metrics(self) -> Terms:
        """The present plan's. Makespan, shortfall, lead time and costs are kept only if priced."""
        terms = self.state.terms
        return Terms(*(getattr(terms, name) for name in METRICS))

    @property
    def present_cost(self) -> PresentCost:
        """How far the present plan breaks the rules, and what it costs."""
        terms, costs = self.state.terms, zip(self.phase.prices, self.metrics, strict=True)
        violation = sum(getattr(terms, rule) / size for rule, size in self._breaches.items())
        return PresentCost(violation, float(sum(price * value for price, value in costs)))

    @property
    def best_rank(self) -> Rank | None:
        """The rank of the best legal plan since `load`, if any. Other threads may ask too."""
        encoded = self._encoded  # This keeps the memory, should its own thread load a plan now.
        state = encoded.state
        if not (state.best_is_unsaved or state.best.sublot_count):
            return None
        return Rank(state.best_tardiness, state.best_shortfall, state.best_objective)

    def best(self) -> Draft:
        """The plan that has `best_rank`."""
        self._run(entry.WRITE_BEST)
        return self._encoded.best.read(self.encoding.route_lengths)

    def present(self) -> Draft:
        """The plan that the annealing has reached, which may break rules that have a price."""
        self._run(entry.WRITE_PRESENT)
        return self._encoded.present.read(self.encoding.route_lengths)

    def _run(self, command: int, work: int = 0, temperature: float = 0.0) -> bool:
        before = self.state.work
        try:
            return entry.run(command, self.state, work, temperature)
        except MemoryFullError:
            return False
        finally:
            self.work += self.state.work - before

    def _move_focus(self, progress: float) -> None:
        """The focus enters at one end of the sweep, and leaves at the other."""
        sweep, state = self._sweep, self.state
        width = max(COOLING.least_focus, int(COOLING.focus_share * len(sweep)))
        front = int(progress * COOLING.sweeps % 1 * (len(sweep) + width / 2) + width / 4)
        if focus := sweep[max(0, front - width) : front] if len(sweep) > width else sweep:
            state.focus_start, state.focus_end = focus.start, focus.stop

    def _temperature(self, progress: float) -> float:
        """It falls geometrically to the coldest, and faster in the quench."""
        hottest, coldest, quench_from = self.phase.hottest, self.phase.coldest, COOLING.quench_from
        if progress > quench_from:
            share = (progress - quench_from) / (1 - quench_from)
            return coldest * math.pow(self.phase.quenched / coldest, share)
        scheduled = hottest * math.pow(coldest / hottest, progress / quench_from)
        if not self._limits_drift:
            return scheduled
        violation, cost = self.present_cost
        if not violation:
            self._least_cost = min(self._least_cost, cost)
        is_drifting = cost - self._least_cost > self._max_drift * (1 - progress) * abs(cost)
        factor = COOLING.drift_cooling if is_drifting else COOLING.drift_reheating
        self._damping = min(1.0, max(coldest / scheduled, self._damping * factor))
        return scheduled * self._damping

    @property
    def _spare_objective(self) -> int:
        metrics = self.metrics
        limited = self.encoding.problem.objective(metrics) - weighted(self.phase.running, metrics)
        return self.state.objective_limit - limited

    def _update_running_prices(self) -> None:
        """They rise while the objective is within its limit, and fall while it is not."""
        most, widest = PENALTIES.max_price_step, PENALTIES.max_price_factor
        wanted = PENALTIES.price_step * self._spare_objective / self.phase.allowance
        step = math.exp(min(most, max(-most, wanted)))
        self._price_factor = min(widest, max(1 / widest, self._price_factor * step))
        self._set_running_prices()

    def _set_running_prices(self) -> None:
        for name, price, running in zip(
            METRICS, self.phase.prices, self.phase.running, strict=True
        ):
            if running:
                setattr(self.state.prices, name, price + (self._price_factor - 1) * running)

    def _update_penalties(self, temperature: float) -> None:
        """A rule's penalty rises for as long as the rule is broken."""
        terms, prices = self.state.terms, self.state.prices
        for rule, size in self._breaches.items():
            is_broken = getattr(terms, rule)
            factor = PENALTIES.penalty_increase if is_broken else PENALTIES.penalty_decrease
            may_break = self._operations <= PENALTIES.small_plan or rule == "overdue"
            least = temperature * (1 / size if may_break else PENALTIES.prohibitive_penalty)
            penalty = min(max(self._penalties[rule] * factor, least), PENALTIES.max_penalty)
            self._penalties[rule] = penalty
            setattr(prices, rule, penalty)
        prices.splits = PENALTIES.split_price * temperature
