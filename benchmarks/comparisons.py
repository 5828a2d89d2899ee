"""How often the verdict for the whole map finds a difference, with and without a true one.

    python -m benchmarks.comparisons [--pairs 200] [--real FILE] [--coefficient theta5] [--seed 0]
        [--only TEXT]

Simulated sides are 24 × 24 cells of a Matérn field. With a daily FILE, its years are also dealt at
random into two halves, which then differ by chance alone. Both questions are asked of each pair.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd

import lesc_core as lesc

# The steps of A and B, their ranges, and the lag-one correlation in time.
SIMULATED = [
    ((3000, 3000), (7, 7), 0.0),
    ((920, 920), (7, 7), 0.7),
    ((920, 3000), (7, 7), 0.7),
    ((3000, 3000), (7, 8), 0.0),
]
# The question, and the value that means no difference.
VERDICTS = {
    "θ": ("own", "theta_ratio_overall", 1),
    "β": ("own", "beta_difference_overall", 0),
    "θ at A's thresholds": ("a", "theta_ratio_overall", 1),
    "threshold": ("own", "threshold_change_median", 0),
    "frequency": ("own", "frequency_ratio_median", 1),
}


def simulated_pair(steps, ranges, memory, rng):
    return [
        lesc.simulate_matern(
            length, (24, 24), correlation_range=own, memory=memory, seed=rng.integers(2**32)
        )
        for length, own in zip(steps, ranges, strict=True)
    ]


def random_halves(field, rng):
    years = field["time"].dt.year.values
    every = np.unique(years)
    first = np.isin(years, rng.permutation(every)[: every.size // 2])
    return field[first], field[~first]


def verdicts(pair, method):
    comparison = lesc.Comparison(*pair, paired=False)
    results = {choice: comparison.map(method, thresholds_from=choice) for choice in ("own", "a")}
    return {
        label: bool(results[choice][f"{name}_lower"] > same)
        or bool(results[choice][f"{name}_upper"] < same)
        for label, (choice, name, same) in VERDICTS.items()
    }


def shares(draw, pairs, method, rng):
    """Percentages of the pairs that differ, with Monte Carlo standard errors."""
    found = pd.DataFrame(
        verdicts(draw(rng), method.replace(seed=rng.integers(2**32))) for _ in range(pairs)
    )
    return [f"{100 * found[name].mean():.1f} ± {100 * found[name].sem():.1f}" for name in found]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=200)
    parser.add_argument("--real", metavar="FILE")
    parser.add_argument("--coefficient", default="theta5")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", metavar="TEXT", help="rows whose label has this")
    options = parser.parse_args()
    cases = {}
    if options.real:
        field = lesc.open_field(options.real).load()
        cases["random halves of the years"] = partial(random_halves, field)
    for steps, ranges, memory in SIMULATED:
        label = "ranges {} and {}, {} and {} steps, memory {}".format(*ranges, *steps, memory)
        cases[label] = partial(simulated_pair, steps, ranges, memory)
    print("| A and B |", " | ".join(VERDICTS), "|\n|" + " --- |" * (1 + len(VERDICTS)))
    for number, (label, draw) in enumerate(cases.items()):
        if options.only not in label:
            continue
        rng = np.random.default_rng([options.seed, number])
        row = shares(draw, options.pairs, lesc.Method(options.coefficient), rng)
        print(f"| {label} |", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
