"""Assignment 2 without `helpers`, which the master uses."""

import math
from itertools import permutations

import numpy as np


def death_probability(age, mortality, cycle_length):
    for (first, last), risk in mortality.items():
        if first <= int(age) <= last:
            return 1 - math.exp(math.log(1 - risk) * cycle_length)


def recurrence_probability(cycle, inputs, treatment):
    step = inputs["cycle_length"]
    ratio = treatment["hazard_ratio"] if cycle <= round(treatment["years"] / step) else 1
    decline = (inputs["yearly_factor"] ** step) ** (cycle - 1)
    return -math.expm1(-ratio * inputs["recurrence_rate"] * decline * step)


def half_cycle_total(trace, values, discount, cycle_length):
    weights = np.array([(1 + discount) ** (-k * cycle_length) for k in range(len(trace))])
    weights[[0, -1]] /= 2
    return float(weights @ trace @ values * cycle_length)


def totals(inputs, treatments):
    step, answer = inputs["cycle_length"], []
    c = 1 - math.exp(-inputs["cancer_death_rate"] * step)
    for treatment in treatments.values():
        trace = [np.array([1, 0, 0])]
        for cycle in range(1, int(inputs["years"] / step) + 1):
            d = death_probability(
                inputs["start_age"] + (cycle - 1) * step, inputs["mortality"], step
            )
            r = recurrence_probability(cycle, inputs, treatment)
            stay = (1 - d) * (1 - c)
            matrix = [[(1 - d) * (1 - r), (1 - d) * r, d], [0, stay, 1 - stay], [0, 0, 1]]
            trace.append(trace[-1] @ matrix)
        costs = [inputs["cost_free"], inputs["cost_recurrence"], 0]
        utilities = [inputs["utility_free"], inputs["utility_recurrence"], 0]
        cost = half_cycle_total(np.array(trace), costs, inputs["discount"], step)
        qalys = half_cycle_total(np.array(trace), utilities, inputs["discount"], step)
        answer.append((cost + treatment["price"], qalys))
    return answer


def classify(results):
    points = list(zip(results["cost"], results["effect"], strict=True))

    def status(cost, effect):
        if any(c < cost and e > effect for c, e in points):
            return "Dominated"
        for (c0, e0), (c1, e1) in permutations(points, 2):
            if c0 < cost < c1 and np.interp(cost, [c0, c1], [e0, e1]) > effect:
                return "Extendedly dominated"
        return "Frontier"

    return [status(*point) for point in points]


def highest_price(results, name, price, wtp):
    gaps = results.loc[name] - results.drop(name)
    return (wtp * gaps["effect"] - (gaps["cost"] - price)).min()
