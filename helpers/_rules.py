"""Call the model's function for one cycle, and check what it returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ._checks import Value, percent_hint, unknown
from ._tunnels import by_stay, is_by_stay, other_clock
from .strategy import Parameters, Strategy, Time

if TYPE_CHECKING:
    from .model import Model

ROUNDING_ERROR = 1e-9
MAX_TUNNEL_CYCLES = 10_000

Move = tuple[str, str]
Rewards = dict[Any, Value]  # by state or by move


class Rules(NamedTuple):
    """A checked `Strategy`."""

    leave: dict[Move, Value]
    remain: dict[str, Value]
    costs: Rewards
    effects: Rewards
    initial_cost: Value


class ImpossibleValue(ValueError):
    """A probability or reward that cannot be, kept in two parts so that a draw can be named."""

    def __init__(self, problem: str, advice: str) -> None:
        super().__init__(problem, advice)
        self.problem, self.advice = problem, advice

    def __str__(self) -> str:
        return f"{self.problem}. {self.advice}"


class RuleReader:
    """Turns the model's function into `Rules`, for one set of parameters or a block of draws.

    With one set, an impossible value raises at once. With a block (`draws` is its size), the
    draws at fault are marked in `impossible`, so that the caller can count them all.
    """

    def __init__(self, model: Model, parameters: Mapping[str, Any], draws: int | None) -> None:
        self.model = model
        self.p = Parameters(parameters)
        self.impossible = None if draws is None else np.zeros(draws, dtype=bool)
        self.tunnels: set[str] = set()
        self.rewarded: set[str] = set()
        self.unmatched_moves: dict[Move, bool] = {}
        self.depends_on_time = True
        self._states = frozenset(model.states)
        self._dead = model.dead_states

    def read(self, cycle: int, longest_stay: int = 1) -> dict[str, Rules]:
        """Functions of stay are tabulated as far as anyone can have got, or to `longest_stay`."""
        self._longest_stay = max(cycle, longest_stay)
        self._t = t = Time(cycle, self.model.cycle_length, self.model.start_age)
        try:
            strategies = self.model.strategies(self.p, t)
        except Exception as error:
            error.add_note(f"This happened in the model's function, in {t}.")
            raise
        if not isinstance(strategies, Mapping) or not strategies:
            raise TypeError(
                "The model's function must return a dictionary such as "
                f'{{"Usual care": Strategy(...)}}, but in {t} it returned {strategies!r}.'
            )
        rules = {name: self._check(name, strategy) for name, strategy in strategies.items()}
        self.depends_on_time = t.was_read
        return rules

    def _check(self, name: str, strategy: Strategy) -> Rules:
        self._name = name
        if not isinstance(strategy, Strategy):
            raise TypeError(f"{self._place()}, expected a Strategy but found {strategy!r}.")
        leave: dict[Move, Value] = {}
        remain = {}
        for origin, exits in self._items("transitions", strategy.transitions):
            remain[origin] = self._row(origin, exits, leave)
        return Rules(
            leave,
            remain,
            self._in_states("cost", strategy.cost)
            | self._on_moves("transition_cost", strategy.transition_cost, leave),
            self._in_states("effect", strategy.effect)
            | self._on_moves("transition_effect", strategy.transition_effect, leave),
            self._reward(strategy.initial_cost, "initial_cost", "everyone"),
        )

    def _row(self, origin: str, exits: Mapping[str, Value], leave: dict[Move, Value]) -> Value:
        """Check the ways out of `origin`, add them to `leave`, and return the chance of staying."""
        fixed, varying = 1.0, []
        for destination, value in self._items(origin, exits):
            move = origin, destination
            if destination == origin:
                raise ValueError(
                    f"{self._place()}, {origin!r} has a transition to itself. "
                    "Leave it out: whoever does not leave stays."
                )
            if origin in self._dead and destination not in self._dead:
                raise ValueError(
                    f"{self._place()}, people move from {origin!r}, a dead state, to "
                    f"{destination!r}. Transitions are written {{origin: {{destination: p}}}}."
                )
            leave[move] = value = self._value(value, "probability", move, origin)
            if type(value) is float:
                fixed -= value
                valid = -ROUNDING_ERROR <= value <= 1 + ROUNDING_ERROR
            else:
                varying.append(value)
                valid = value.min() >= -ROUNDING_ERROR  # one above 1 shows in the row's sum
            if not valid:
                self._refuse(
                    np.logical_not((value >= -ROUNDING_ERROR) & (value <= 1 + ROUNDING_ERROR)),
                    value,
                    f"the probability of moving from {origin!r} to {destination!r} is",
                    "A probability must be a number from 0 to 1.",
                )
        remain: Value = fixed
        for value in varying:
            remain = remain - value
        lowest = remain.min() if varying else remain
        if lowest >= 0:
            return remain
        if not lowest >= -ROUNDING_ERROR:
            self._refuse(
                np.logical_not(remain >= -ROUNDING_ERROR),
                1 - remain,
                f"the probabilities of leaving {origin!r} add up to",
                "They cannot exceed 1. If the risks compete, apply one to those who escape the "
                "other, or use a shorter cycle.",
            )
        return np.maximum(remain, 0) if varying else 0.0  # only rounding error is left to remove

    def _in_states(self, kind: str, rewards: Mapping[str, Value]) -> Rewards:
        checked = {}
        for state, value in self._items(kind, rewards):
            value = self._reward(value, kind, state, state)
            if type(value) is not float or value != 0:
                checked[state] = value
        self.rewarded.update(checked)
        return checked

    def _on_moves(
        self, kind: str, rewards: Mapping[Move, Value], leave: dict[Move, Value]
    ) -> Rewards:
        checked = {}
        for move, value in self._mapping(kind, rewards).items():
            if move in leave:
                checked[move] = self._reward(value, kind, move)
                self.unmatched_moves[move] = False
            elif isinstance(move, tuple) and len(move) == 2:
                self._items(kind, dict.fromkeys(move))
                self.unmatched_moves.setdefault(move, True)
            else:
                raise ValueError(
                    f"{self._place()}, each key of {kind} must be a pair of states, "
                    f"(origin, destination), not {move!r}."
                )
        return checked

    def _reward(self, value: Value, kind: str, owner: object, state: str | None = None) -> Value:
        value = self._value(value, kind, owner, state)
        if type(value) is float:
            valid = math.isfinite(value)
        else:  # in a block, NaN reaches the totals, where it is cheaper to find
            valid = self.impossible is not None or bool(np.isfinite(value).all())
        if not valid:
            problem = f"the {kind} of {owner!r} is"
            self._refuse(~np.isfinite(value), value, problem, "It must be a finite number.")
        return value

    def _value(self, value: Value, kind: str, owner: object, state: str | None) -> Value:
        """Return a float, an array of draws, or (for a function of stay) a 2-D array."""
        if type(value) is float:
            return value
        if isinstance(value, np.ndarray):
            if self.impossible is not None and value.shape == self.impossible.shape:
                return value
            value = value[()]
        if isinstance(value, int | Real | np.bool_):
            return float(value)
        if callable(value) and state is not None:
            return self._tunnel(value, kind, state)
        raise TypeError(f"{self._place()}, the {kind} of {owner!r} must be a number: {value!r}.")

    def _tunnel(self, function: Any, kind: str, state: str) -> Value:
        if self.model.cycles > MAX_TUNNEL_CYCLES:
            raise ValueError(
                f"cycles is {self.model.cycles:,}, and the limit for a model with a function of "
                f"stay is {MAX_TUNNEL_CYCLES:,}."
            )
        if clock := other_clock(function):
            raise TypeError(
                f"{self._place()}, a {kind} of {state!r} is a function of {clock!r}, but it would "
                "be given the cycles spent in the state. Call it, as in f(t.age), or name its "
                "argument stay."
            )
        self.tunnels.add(state)
        # A reward is also needed at the cycle's end, for those about to begin one more.
        longest = self._longest_stay + (kind != "probability")
        try:
            values = by_stay(function, longest)
        except Exception as error:
            error.add_note(f"{self._place()}, this happened in a {kind} of {state!r} by stay.")
            raise
        if values.shape[1] not in (1, 1 if self.impossible is None else len(self.impossible)):
            raise TypeError(f"{self._place()}, a {kind} of {state!r} must be one number per stay.")
        return values

    def _items(self, what: str, by_state: Mapping[str, Any]) -> Any:
        by_state = self._mapping(what, by_state)
        if not by_state.keys() <= self._states:
            stranger = next(state for state in by_state if state not in self._states)
            raise ValueError(f"{self._place()}: {unknown('state', stranger, self.model.states)}")
        return by_state.items()

    def _mapping(self, what: str, value: Any) -> Any:
        if type(value) is dict:
            return value
        if not isinstance(value, Mapping | pd.Series):
            raise TypeError(f"{self._place()}, {what!r} needs a dictionary, not {value!r}.")
        return dict(value.items())

    def _refuse(self, wrong: Value, value: Value, problem: str, advice: str) -> None:
        if self.impossible is not None:
            self.impossible |= wrong.any(axis=0) if is_by_stay(wrong) else wrong
            return
        stay = ""
        if is_by_stay(value):
            row = int(wrong.argmax())
            value, stay = value[row, 0], f" when stay is {row + 1}"
        shown = f"{value:.10g}" if abs(value - 1) < 1e-3 else f"{value:.4g}"
        hint = percent_hint(value) if problem.endswith(" is") else ""
        problem = f"{self._place()}, {problem} {shown}{stay}"
        raise ImpossibleValue(problem, f"{advice} {hint}".strip())

    def _place(self) -> str:
        return f"In {self._name!r}, {self._t}"
