"""Step a cohort through the cycles and add up what it earns.

Every quantity here is a float, or an array with an entry for each draw, and the same lines serve
both. There are no matrices: a model has few moves, so only the moves that exist are computed.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._checks import Value
from ._counting import Weights, cycle_weights
from ._rules import Move, Rewards, RuleReader, Rules
from ._tunnels import collapse, move_down, times

if TYPE_CHECKING:
    from .model import Model

# Discounted weights of the people at a cycle's start, of those at its end, and of its moves.
Factors = tuple[Value, Value, Value]

# For each time point: who is where, who moved on the way there, and the cost and effect earned.
History = list[tuple[dict[str, float], dict[Move, float], float, float]]


class Account:
    """Running totals of reward × exposure, where exposure is discounted person-years or moves.

    While a source's cost and effect stay the same, its exposure is only added up. It is
    multiplied out when they change, or at the end.
    """

    def __init__(self) -> None:
        self.totals: list[Value] = [0.0, 0.0]  # cost, effect
        self._unpaid: dict[object, list[Value]] = {}

    def add(self, source: object, cost: Value, effect: Value, exposure: Value) -> None:
        """A cost or effect of None is absent."""
        if entry := self._unpaid.get(source):
            if _same(entry[0], cost) and _same(entry[1], effect):
                entry[2] += exposure
                return
            self._pay(*entry)
        self._unpaid[source] = [cost, effect, exposure]

    def settle(self) -> list[Value]:
        """Return the cost and effect earned since the last call."""
        for entry in self._unpaid.values():
            self._pay(*entry)
        totals, self.totals, self._unpaid = self.totals, [0.0, 0.0], {}
        return totals

    def _pay(self, cost: Value, effect: Value, exposure: Value) -> None:
        for outcome, reward in enumerate((cost, effect)):
            if reward is not None:
                self.totals[outcome] += reward * exposure


class Cohort:
    """The people under one strategy: where they are, and what they have earned."""

    def __init__(self, people: dict[str, Value], tunnels: frozenset[str], width: int) -> None:
        self.tunnels = tunnels
        self.people: dict[str, Value] = dict(people)
        self.people.update({state: np.full((1, width), people[state]) for state in tunnels})
        self.moves: dict[Move, Value] = {}
        self.account = Account()
        self.history: History = []

    def step(self, rules: Rules, for_costs: Factors, for_effects: Factors) -> None:
        before = self.people
        self._move(rules)
        if for_costs is for_effects:  # with one discount rate, the outcomes share an exposure
            self._earn(before, "both", for_costs, rules.costs, rules.effects)
        else:
            self._earn(before, "costs", for_costs, rules.costs, {})
            self._earn(before, "effects", for_effects, {}, rules.effects)

    def _earn(
        self,
        before: dict[str, Value],
        kind: str,
        factors: Factors,
        costs: Rewards,
        effects: Rewards,
    ) -> None:
        opening, closing, event = factors
        for source in costs | effects:
            rewards = costs.get(source), effects.get(source)
            if type(source) is tuple:
                self.account.add((kind, source), *rewards, event * self.moves[source])
                continue
            start, end = before[source], self.people[source]
            if source not in self.tunnels:
                self.account.add((kind, source), *rewards, _blend(opening, start, closing, end))
                continue
            for outcome, reward in enumerate(rewards):
                if reward is not None:
                    first, last = collapse(times(start, reward)), collapse(times(end, reward))
                    self.account.totals[outcome] += _blend(opening, first, closing, last)

    def _move(self, rules: Rules) -> None:
        before, tunnels = self.people, self.tunnels
        after = dict(before)
        for state, remain in rules.remain.items():
            if state in before and state not in tunnels:
                after[state] = before[state] * remain
        after.update(dict.fromkeys(tunnels, 0.0))  # to begin with, only the new arrivals
        self.moves = {}
        for move, probability in rules.leave.items():
            origin, destination = move
            if origin in tunnels:
                moving = collapse(times(before[origin], probability))
            elif destination in after or move in rules.costs or move in rules.effects:
                moving = before[origin] * probability
            else:
                continue
            self.moves[move] = moving
            if destination in after:
                after[destination] = after[destination] + moving
        for state in tunnels:
            staying = times(before[state], rules.remain.get(state, 1.0))
            after[state] = move_down(staying, after[state])
        self.people = after

    def record(self) -> None:
        """Add a line to the history: who is where, who moved, and what the cycle earned."""
        people = self.people | {state: collapse(self.people[state]) for state in self.tunnels}
        cost, effect = self.account.settle()
        self.history.append((people, self.moves, cost, effect))


def simulate(
    model: Model, parameters: Mapping[str, Any], draws: int | None = None, record: bool = False
) -> tuple[dict[str, Cohort], RuleReader]:
    """Run every strategy, on one set of parameters or on a block of `draws`."""
    reader = RuleReader(model, parameters, draws)
    rates = model._discount_rates(parameters)
    with np.errstate(all="ignore"):  # NaN and infinity are refused by name instead
        cohorts = None
        while cohorts is None:
            cohorts = _all_cycles(model, reader, rates, draws or 1, record)
    for move, unmatched in reader.unmatched_moves.items():
        if unmatched:
            raise ValueError(
                f"There is a cost or effect for moving from {move[0]!r} to {move[1]!r}, but no "
                "strategy that has it lists that move. The pair is (origin, destination)."
            )
    return cohorts, reader


def _all_cycles(
    model: Model, reader: RuleReader, rates: list[Value], width: int, record: bool
) -> dict[str, Cohort] | None:
    """Return None if a late cycle needs history that was not kept; the next try will keep it."""
    rules = reader.read(1)
    if reader.tunnels and not reader.depends_on_time:  # these rules will serve the whole run
        rules = reader.read(1, longest_stay=model.cycles)
    tunnels = frozenset(reader.tunnels)
    # Totals do not need the dead counted, unless they earn something or move between dead states.
    skip_dead = not record and len(model.dead_states) == 1
    skipped = set(model.dead_states) - reader.rewarded - tunnels if skip_dead else set()
    start = {state: size for state, size in model.initial_people.items() if state not in skipped}
    cohorts = {name: Cohort(start, tunnels, width) for name in rules}
    for name, cohort in cohorts.items():
        cohort.account.add("initial", rules[name].initial_cost, None, model.cohort_size)
        if record:
            cohort.record()

    same_rate = np.array_equal(*rates)
    for cycle, weights in enumerate(cycle_weights(model.counting, model.cycles), start=1):
        if cycle > 1 and reader.depends_on_time:
            rules = reader.read(cycle)
            if reader.tunnels != tunnels or not skipped.isdisjoint(reader.rewarded):
                return None
            if rules.keys() != cohorts.keys():
                raise ValueError(
                    f"Cycle {cycle} has the strategies {list(rules)}, but cycle 1 has "
                    f"{list(cohorts)}. Return the same ones in every cycle."
                )
        cost = _discounted(weights, cycle, model.cycle_length, rates[0])
        effect = cost if same_rate else _discounted(weights, cycle, model.cycle_length, rates[1])
        for name, cohort in cohorts.items():
            cohort.step(rules[name], cost, effect)
            if record:
                cohort.record()
    return cohorts


def _discounted(weights: Weights, cycle: int, length: float, rate: Value) -> Factors:
    """A weight of zero becomes None, so that it costs no arithmetic."""

    def factor(weight: float, when: float) -> Value:
        return weight * (1 + rate) ** -((cycle - 1 + when) * length) if weight else None

    return (
        factor(weights.opening * length, 0),
        factor(weights.closing * length, weights.closing_time),
        factor(weights.event, weights.event_time),
    )


def _blend(opening: Value, start: Value, closing: Value, end: Value) -> Value:
    if opening is None:
        return closing * end
    return opening * start if closing is None else opening * start + closing * end


def _same(old: Value, new: Value) -> bool:
    if old is new:
        return True
    equal = type(old) is type(new) and old == new
    return equal if type(equal) is bool else bool(equal.all())
