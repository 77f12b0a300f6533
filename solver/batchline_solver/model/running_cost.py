"""What fuller loads save: the costs of batches and energy where there are any, and machine time."""

from fractions import Fraction
from typing import NamedTuple

from batchline_solver.model.objective import Terms, weighted

# Beside costs, machine time counts for this share of them, so that free machines are filled too.
_TIME_SHARE = 0.1


class Priced(NamedTuple):
    """An objective with a price on the running cost."""

    weights: Terms  # the objective's times `scale`, plus `running`
    running: Terms
    scale: int  # above 1 where a price of 1 would be too much


def running_rates(weights: Terms, metrics: Terms, energy_cost_per_money: Fraction) -> Terms:
    """The weights of the running cost, for plans like the one with these metrics.

    Batch costs and energy count as the objective has them, if it has both, and else as money.
    """
    ratio = energy_cost_per_money if metrics.batch_cost and metrics.energy_cost else Fraction(1)
    if weights.batch_cost and weights.energy_cost:
        ratio = Fraction(weights.batch_cost, weights.energy_cost)
    per_batch, energy = (round(ratio), 1) if ratio >= 1 else (1, round(1 / ratio))
    rates = Terms(
        batch_cost=per_batch * bool(metrics.batch_cost),
        energy_cost=energy * bool(metrics.energy_cost),
    )
    if not (cost := weighted(rates, metrics)):
        return Terms(machine_time=1)
    return rates._replace(machine_time=round(_TIME_SHARE * cost / max(1, metrics.machine_time)))


def with_running_price(weights: Terms, rates: Terms, metrics: Terms, share: float) -> Priced:
    """A price at which the best plan gives up about this share of its objective, on most plants.

    The first savings are nearly free, and their cost grows with the square of the price.
    """
    objective = max(1, abs(weighted(weights, metrics)))
    price = 2 * share**0.5 * objective / max(1, weighted(rates, metrics))
    scale = max(1, round(1 / price))
    running = Terms(*(max(1, round(price * scale)) * rate for rate in rates))
    summed = (scale * weight + more for weight, more in zip(weights, running, strict=True))
    return Priced(Terms(*summed), running, scale)
