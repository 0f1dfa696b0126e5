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
from ._rules import Move, RuleReader, Rules
from ._tunnels import collapse, is_by_stay, move_down, times

if TYPE_CHECKING:
    from .model import Model

# Discounted weights of the people at a cycle's start, of those at its end, and of its moves.
Factors = tuple[Value, Value, Value]


class Account:
    """A running total of reward × exposure, where exposure is discounted person-years or moves.

    While a reward stays the same its exposure is only added up, and multiplied once at the end.
    """

    def __init__(self) -> None:
        self.total: Value = 0.0
        self._rewards: dict[object, Value] = {}
        self._unpaid: dict[object, Value] = {}

    def add(self, source: object, reward: Value, exposure: Value) -> None:
        last = self._rewards.get(source)
        if reward is last or (type(reward) is type(last) is float and reward == last):
            unpaid = self._unpaid.get(source, 0.0)
            unpaid += exposure
            self._unpaid[source] = unpaid
            return
        if source in self._unpaid:
            self.total += last * self._unpaid.pop(source)
        self._rewards[source] = reward
        self.total += reward * exposure

    def settle(self) -> Value:
        """Return everything earned since the last call."""
        total = self.total + sum(self._rewards[key] * due for key, due in self._unpaid.items())
        self.total, self._rewards, self._unpaid = 0.0, {}, {}
        return total


class Cohort:
    """The people under one strategy: where they are, and what they have earned."""

    def __init__(self, people: dict[str, Value], tunnels: frozenset[str], width: int) -> None:
        self.tunnels = tunnels
        self.people: dict[str, Value] = dict(people)
        self.people.update({state: np.full((1, width), people[state]) for state in tunnels})
        self.moves: dict[Move, Value] = {}
        self.accounts = Account(), Account()  # costs, effects
        self.history: list[tuple[dict[str, float], dict[Move, float], float, float]] = []

    def step(self, rules: Rules, factors: tuple[Factors, Factors]) -> None:
        before = self.people
        self._move(rules)
        exposures: dict[object, Value] = {}
        for outcome, account in enumerate(self.accounts):
            opening, closing, event = factors[outcome]
            if factors[0] is not factors[1]:  # with one discount rate, both outcomes share these
                exposures = {}
            for state, reward in rules.state_rewards[outcome].items():
                start, end = before[state], self.people[state]
                if state in self.tunnels:
                    if is_by_stay(reward):
                        start, end = collapse(times(start, reward)), collapse(times(end, reward))
                        account.add(state, 1.0, _blend(opening, start, closing, end))
                        continue
                    start, end = collapse(start), collapse(end)
                if state not in exposures:
                    exposures[state] = _blend(opening, start, closing, end)
                account.add(state, reward, exposures[state])
            for move, reward in rules.move_rewards[outcome].items():
                account.add(move, reward, event * self.moves[move])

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
            elif destination in after or any(move in priced for priced in rules.move_rewards):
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
        cost, effect = (account.settle() for account in self.accounts)
        self.history.append((people, self.moves, cost, effect))


def simulate(
    model: Model, parameters: Mapping[str, Any], draws: int | None = None, record: bool = False
) -> tuple[dict[str, Cohort], RuleReader]:
    """Run every strategy, on one set of parameters or on a block of `draws`."""
    reader = RuleReader(model, parameters, draws)
    rates = [
        parameters[rate] if isinstance(rate, str) else rate
        for rate in (model.cost_discount, model.effect_discount)
    ]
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
    tunnels = frozenset(reader.tunnels)
    # Totals do not need the dead counted, unless they earn something or move between dead states.
    skip_dead = not record and len(model.dead_states) == 1
    skipped = set(model.dead_states) - reader.rewarded - tunnels if skip_dead else set()
    start = {state: size for state, size in model.initial_people.items() if state not in skipped}
    cohorts = {name: Cohort(start, tunnels, width) for name in rules}
    for name, cohort in cohorts.items():
        cohort.accounts[0].add("initial", rules[name].initial_cost, model.cohort_size)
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
            cohort.step(rules[name], (cost, effect))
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
