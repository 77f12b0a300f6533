"""One function for each rule, one for the reduction that `filling` allows, and cuts."""

from batchline_solver.methods.cpsat.constraints import (
    batches,
    cuts,
    filling,
    flow,
    inputs,
    loads,
    machines,
    pauses,
    resources,
    storage,
    turns,
)
from batchline_solver.methods.cpsat.variables import Variables

_RULES = (
    batches.every_operation_has_one_batch,
    batches.lots_keep_their_batch_times,
    batches.fixed_batches_keep_their_lots,
    loads.batches_fit_their_machine,
    loads.batches_keep_to_their_limits,
    loads.batches_reach_the_minimum_load,
    loads.longest_lot_sets_the_duration,
    loads.each_part_adds_its_time,
    loads.steps_that_run_alone_share_with_no_order,
    loads.orders_kept_whole_use_few_batches,
    machines.one_batch_at_a_time,
    machines.setups_follow_the_sequence,
    machines.work_lies_in_open_time,
    pauses.batches_pause_outside_open_time,
    storage.lots_are_put_out_with_their_batch,
    flow.sublots_enter_in_order,
    flow.parts_in_progress_enter_first,
    flow.waits_are_first_in_first_out,
    flow.carried_orders_keep_their_waits,
    flow.orders_keep_their_dates,
    flow.groups_keep_their_deadlines,
    resources.resources_cover_their_use,
    inputs.steps_wait_for_their_inputs,
    storage.storage_holds_the_parts_put_out,
    filling.parts_fill_the_next_batch,
    cuts.a_stage_holds_only_so_many_parts,
    cuts.a_lone_machine_takes_lots_in_turn,
    cuts.a_recipe_needs_enough_batches,
    turns.steps_on_a_lone_machine_take_turns,
)


def add_constraints(variables: Variables) -> None:
    """Adds them all. Later ones read the setups that `setups_follow_the_sequence` fills in."""
    for rule in _RULES:
        rule(variables)
