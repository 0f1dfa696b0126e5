"""What a model's function is given (`p` and `t`) and what it returns (strategies)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ._checks import Value, unknown


@dataclass(slots=True)
class Strategy:
    """The rules of one strategy during one cycle.

    :param transitions: `{origin: {destination: probability}}`, for one cycle. List only the
        moves to other states: whoever does not leave stays.
    :param cost: `{state: cost}` of a year in each state. A state left out costs nothing.
    :param effect: `{state: effect}` of a year in each state, such as its utility.
    :param transition_cost: `{(origin, destination): cost}`, for each person who makes that move.
    :param transition_effect: The same for effects, such as the QALYs lost to an operation.
    :param initial_cost: Charged once for each person, at time 0. It is read in cycle 1.

    A probability, or a state's cost or effect, may be a function of `stay`: the number of cycles
    spent in that state, 1 in the first. People counted at the end of a cycle earn the reward of
    the stay that they are about to begin, as in a tunnel written out by hand.

    >>> surgery = Strategy(
    ...     transitions={"Well": {"Dead": lambda stay: 0.1 if stay == 1 else 0.02}},
    ...     effect={"Well": 0.9},
    ...     initial_cost=8000,
    ... )
    """

    transitions: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)
    cost: Mapping[str, Value] = field(default_factory=dict)
    effect: Mapping[str, Value] = field(default_factory=dict)
    transition_cost: Mapping[tuple[str, str], Value] = field(default_factory=dict)
    transition_effect: Mapping[tuple[str, str], Value] = field(default_factory=dict)
    initial_cost: Value = 0.0


class Parameters:
    """The `p` of a model's function: `p.cost_drug`, or `p["cost_drug"]`."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.__dict__.update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(unknown("parameter", name, self.__dict__))

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"p.{name} cannot be set inside the model. Use a local variable.")


class Time:
    """The `t` of a model's function: one cycle, with `years` and `age` taken at its start."""

    __slots__ = ("_cycle", "_start_age", "cycle_length", "was_read")

    def __init__(self, cycle: int, cycle_length: float, start_age: float | None) -> None:
        self._cycle = cycle
        self._start_age = start_age
        self.cycle_length = cycle_length
        # A function that never asks the time gives the same answer in every cycle.
        self.was_read = False

    @property
    def cycle(self) -> int:
        self.was_read = True
        return self._cycle

    @property
    def years(self) -> float:
        # Rounded, because 49 cycles of 1/49 years would otherwise fall just short of a birthday.
        return round((self.cycle - 1) * self.cycle_length, 12)

    @property
    def age(self) -> float:
        if self._start_age is None:
            raise ValueError("The model uses t.age, so give it an age: Model(..., start_age=55).")
        return self._start_age + self.years

    def __str__(self) -> str:
        age = "" if self._start_age is None else f" (age {self.age:g})"
        return f"cycle {self.cycle}{age}"


Strategies = Callable[[Any, Any], Mapping[str, Strategy]]
