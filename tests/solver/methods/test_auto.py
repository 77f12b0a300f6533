from batchline_solver.methods import auto, cpsat, search
from batchline_solver.methods.contract import Outcome
from tests.support.builders import item, machine, order, shop, step
from tests.support.solving import solve


def test_it_goes_on_for_as_long_as_it_has_no_plan(monkeypatch):
    """Only CP-SAT may find a plan here, and the model is said to be too large for a proof."""

    def find_nothing(*_):
        return Outcome("nothing")

    monkeypatch.setattr("batchline_solver.methods.heuristic.solve", find_nothing)
    monkeypatch.setattr(search, "solve", find_nothing)
    monkeypatch.setattr(auto, "_NO_PROOF", [(find_nothing, 1.0)])
    monkeypatch.setattr(auto, "_PRICES_LAST", [(find_nothing, 1.0)])
    monkeypatch.setattr(cpsat, "is_tractable", lambda *_: False)
    orders = [order("a", "p", due=10), order("b", "p", due=10)]
    response = solve(shop([[machine(capacity=1)]], [item("p", step(3))], orders), "AUTO")
    assert (response.method, response.metrics.objective) == ("cp-sat", 3 + 6)
