"""Turns changeovers between groups of recipes into those between the recipes themselves."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from batchline.v1.instance_pb2 import Changeover, Instance, Stage
from batchline_files.findings import Findings
from batchline_files.grid import shown

_MOST_PAIRS = 1_000_000  # that the rows of one stage may stand for


class Group(NamedTuple):
    place: object
    recipes: Sequence[str]


class _Rule(NamedTuple):
    groups: int  # how many of its two sides are groups
    changeover: Changeover
    place: str


def expand_groups(instance: Instance, groups: Mapping[str, Group], findings: Findings) -> None:
    if not groups:
        return
    used = {s.id: {m.initial_recipe for m in s.machines} - {""} for s in instance.stages}
    for item in instance.items:
        for step in item.route:
            used.setdefault(step.stage, set()).add(step.recipe or item.id)
    anywhere = set().union(*used.values())
    for name, group in groups.items():
        if name in anywhere and list(group.recipes) != [name]:
            findings.error(group.place, f"{shown(name)} is a recipe; give the group another name")
        if unused := [recipe for recipe in group.recipes if recipe not in anywhere]:
            hint = findings.errors.suggest(unused[0], anywhere)
            findings.notice(group.place, f"no step has the recipe {shown(unused[0])}{hint}")
    for index, stage in enumerate(instance.stages):
        members = {
            name: [recipe for recipe in dict.fromkeys(group.recipes) if recipe in used[stage.id]]
            for name, group in groups.items()
        }
        path = f"instance.stages[{index}].changeovers"
        _expand(stage, path, members, anywhere | groups.keys(), findings)


def _expand(
    stage: Stage, path: str, members: Mapping[str, list[str]], known: set[str], findings: Findings
) -> None:
    origins = findings.options.origins
    rules = []
    for index, given in enumerate(stage.changeovers):
        sides = (given.from_recipe, given.to_recipe)
        place = origins.place_of(f"{path}[{index}]") or path
        rules.append(_Rule(sum(side in members for side in sides), given, place))
        for side in sorted(set(sides) - known - {""}):
            hint = findings.errors.suggest(side, known)
            findings.notice(place, f"{shown(side)} is no group, and no step's recipe{hint}")
    if not any(rule.groups for rule in rules):
        return
    chosen = _by_pair(rules, members, findings)
    expanded = [
        Changeover(
            from_recipe=before,
            to_recipe=after,
            duration=rule.changeover.duration,
            cost=rule.changeover.cost,
        )
        for (before, after), rule in chosen.items()
    ]
    origins.forget(path)
    for index, rule in enumerate(chosen.values()):
        origins.record(f"{path}[{index}]", rule.place)
    del stage.changeovers[:]
    stage.changeovers.extend(expanded)


def _by_pair(
    rules: list[_Rule], members: Mapping[str, list[str]], findings: Findings
) -> dict[tuple[str, str], _Rule]:
    """Of two rules for a pair of recipes, the one that names fewer groups holds."""
    chosen: dict[tuple[str, str], _Rule] = {}
    pairs = 0
    for rule in sorted(rules, key=lambda rule: rule.groups):
        own = rule.changeover
        before, after = (members.get(side, [side]) for side in (own.from_recipe, own.to_recipe))
        pairs += len(before) * len(after)
        if pairs > _MOST_PAIRS:
            problem = f"makes more than {_MOST_PAIRS:,} pairs of recipes at this stage"
            findings.error(rule.place, problem, "LIMIT_EXCEEDED")
            break
        clashes = []
        for pair in product(before, after):
            first = chosen.setdefault(pair, rule)
            same = (first.changeover.duration, first.changeover.cost) == (own.duration, own.cost)
            if first.groups == rule.groups and not same:
                clashes.append((pair, first.place))
        for pair, other in clashes[:1]:
            change = f"the change from {shown(pair[0])} to {shown(pair[1])}"
            problem = f"differs from {other} on {change}; add a row for these two recipes"
            findings.error(rule.place, problem, "CONFLICTING_FIELDS")
    return chosen
