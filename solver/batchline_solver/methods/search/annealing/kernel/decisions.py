"""The random decisions that make up a move. `decision_weights.py` sets their odds."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import randrange

from .state import NO_CHOICE, Choice, State


@compiled
def decide(state: State, number: int) -> Choice:
    """Draws one of the decision's choices, and notes it for `credit`."""
    decision, index = state.decisions[number], 0
    choices = decision.choices
    draw = randrange(state.rng, choices[len(choices) - 1].cumulative_weight)
    while draw >= choices[index].cumulative_weight:
        index += 1
    decision.taken = choices[index]
    return choices[index]


@compiled
def credit(state: State, work: int, gain: float) -> None:
    """Books a move on each of the choices that made it up."""
    for decision in state.decisions:
        choice, decision.taken = decision.taken, NO_CHOICE
        if choice:
            choice.tries += 1
            choice.work += work
            choice.gain += gain
