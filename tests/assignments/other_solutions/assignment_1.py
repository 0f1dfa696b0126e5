"""Assignment 1 with labelled tables and dictionaries, where the master uses arrays."""

import pandas as pd

NAMES = ["Healed", "Ulcer", "Amputated", "Dead"]


def transition_matrix(inputs, relative_risk):
    matrix = pd.DataFrame(0.0, sorted(NAMES), sorted(NAMES))
    matrix.loc["Healed", "Ulcer"] = relative_risk * inputs["ulcer"]
    matrix.loc["Ulcer", ["Healed", "Amputated"]] = inputs["healing"], inputs["amputation"]
    for name in NAMES:
        matrix.loc[name, "Dead"] = inputs.get(f"death_{name.lower()}", 0)
        matrix.loc[name, name] = 1 - matrix.loc[name].sum()
    return matrix


def run_cohort(matrix, start, cycles):
    trace, positions = [list(start)], range(len(start))
    while len(trace) <= cycles:
        trace.append([sum(trace[-1][i] * matrix[i][j] for i in positions) for j in positions])
    return trace


def state_total(trace, values, discount):
    total = 0
    for people in reversed(trace[1:]):
        total = (total + sum(n * v for n, v in zip(people, values, strict=True))) / (1 + discount)
    return total


def operation_total(trace, matrix, cost, discount):
    return state_total([None, *trace[:-1]], [0, cost * matrix[1][2], 0, 0], discount) * (
        1 + discount
    )


def totals(inputs):
    answer, rate = {}, inputs["discount"]
    for name, treated in [("Programme", True), ("Usual care", False)]:
        matrix = transition_matrix(inputs, inputs["relative_risk"] if treated else 1)
        matrix = matrix.loc[NAMES, NAMES].to_numpy()
        trace = run_cohort(matrix, [1, 0, 0, 0], inputs["cycles"])
        cost, utility = (
            [inputs.get(f"{kind}_{state.lower()}", 0) for state in NAMES]
            for kind in ("cost", "utility")
        )
        cost[0] += treated * inputs["cost_programme"]
        operations = operation_total(trace, matrix, inputs["cost_operation"], rate)
        answer[name] = {
            "effect": state_total(trace, utility, rate),
            "cost": state_total(trace, cost, rate) + operations,
        }
    return answer


def icer(results):
    from helpers import icers

    return icers(results)["icer"].dropna()
