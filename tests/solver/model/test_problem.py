from tests.support.builders import batch, item, machine, order, problem_from, shop, step


def test_a_machines_state_is_that_after_the_last_fixed_batch_that_has_begun():
    machines = [machine(name, initialRecipe="rib") for name in ("running", "done", "idle")]
    fixed = [
        batch("running", 20, 25, ("A", 0, 1)),
        batch("running", 8, 13, ("B", 0, 1)),
        batch("running", 0, 5, ("A", 0, 1)),
        batch("done", 0, 5, ("B", 0, 1)),
    ]
    items = [item("rib", step(5)), item("spar", step(5))]
    orders = [order("A", "rib", 2), order("B", "spar", 2)]
    problem = problem_from(shop([machines], items, orders, now=10, fixedBatches=fixed))
    states = [(at, problem.recipes[recipe]) for at, recipe in map(problem.state_now, range(3))]
    assert states == [(13, "spar"), (10, "spar"), (10, "rib")]
