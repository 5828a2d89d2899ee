"""How often the intervals cover the truth, on simulated fields whose truth a very long run gives.

    python -m benchmarks.coverage [--datasets 100] [--seed 5] [--only theta1,theta2]
                                  [--wide | --ragged] [--save FILE | --load FILE]

Each dataset is 24 × 24 cells of a Matérn field of range 10, analysed at 12 sites with the default
options. With --wide it is 64 × 64 cells of range 4, at 25 inner sites, whose patches seldom meet
the edge. With --ragged its range is 30 and its smoothness 0.7, as rough as real weather. θ₅ is
studied at all lengths and memories, and the others on the longer records at memory 0.7. The sites
of one dataset are dependent, so Monte Carlo errors come from the spread between datasets.

Take a new seed whenever the method changes, so that it is never judged on data that shaped it.
"""

import argparse
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import lesc_core as lesc
from lesc_core import Flag, Method, Study
from lesc_core.excursions.thresholds import default_levels, rarity
from lesc_core.execution.progress import silent
from lesc_core.results import Fit

FAMILIES = {"Gaussian": lesc.simulate_matern, "reg. varying": lesc.simulate_regularly_varying}
LENGTHS = (3312, 920, 240)
MEMORIES = (0.0, 0.7, 0.9)
NAMES = ("theta5", "theta1", "theta2", "theta3", "theta4", "footprint")
INTERVALS = ("percentile", "calibrated")
TRUTH_RUNS = 2
LIMITS = Flag.DOMAIN_LIMITED | Flag.RESOLUTION_LIMITED | Flag.UNRELIABLE_INTERVAL


class Layout(NamedTuple):
    """A square grid and its sites. Sites far from the edge share one truth, which is `pooled`."""

    side: int
    correlation_range: float
    rows: tuple
    columns: tuple
    truth_steps: int
    pooled: bool
    smoothness: float = 2.5

    def simulated(self, family, steps, memory, seed):
        options = {"correlation_range": self.correlation_range, "memory": memory, "seed": seed}
        options["smoothness"] = self.smoothness
        return Study(FAMILIES[family](steps, (self.side, self.side), **options))

    def fit(self, study, method):
        cells = np.add.outer(self.side * np.array(self.rows), self.columns).ravel()
        fitter = study.fitter(method)
        return Fit.of(fitter, fitter.fit(cells, silent))


SMALL = Layout(24, 10, (2, 8, 14, 21), (3, 11, 19), 250_000, pooled=False)
WIDE = Layout(64, 4, (16, 24, 32, 40, 48), (16, 24, 32, 40, 48), 40_000, pooled=True)
RAGGED = SMALL._replace(correlation_range=30, smoothness=0.7)


def truth_of(family, options):
    """log θ(0.99) and β by coefficient and record length. Memory changes neither."""
    levels = sorted({level for steps in LENGTHS for level in default_levels(steps)[0]})
    log_theta, layout = dict.fromkeys(options.only, 0.0), options.layout
    for run in range(TRUTH_RUNS):
        study = layout.simulated(family, layout.truth_steps, 0.0, options.seed * 10**9 + run)
        for name in options.only:
            fit = layout.fit(study, Method(name, fit_levels=levels, n_boot=0))
            found = np.log(fit.sites["theta_empirical"])
            if layout.pooled:
                found[:] = found.mean(axis=0)
            log_theta[name] += found / TRUTH_RUNS
    truth = {}
    for name, steps in product(options.only, LENGTHS):
        own = default_levels(steps)[0]
        values = log_theta[name][:, np.searchsorted(levels, own)]
        finite = np.isfinite(values).all(axis=1)
        slope = np.polyfit(rarity(own), np.nan_to_num(values.T, posinf=0), 1, w=np.sqrt(1 - own))[0]
        beta = -slope if family == "Gaussian" else 0.0
        truth[name, steps] = np.where(finite, [log_theta[name][:, -1], beta + 0 * slope], np.nan)
    return truth


def records_of(family, steps, memory, options, truth):
    """One row per dataset, coefficient, kind of interval and site."""
    earlier = {}
    for number in range(options.datasets):
        seed = hash((options.seed, steps, round(100 * memory), number)) % 2**32
        with_all = memory == 0.7 and steps > 240
        if not (names := [name for name in options.only if with_all or name == "theta5"]):
            return
        study = options.layout.simulated(family, steps, memory, seed)
        for name, interval in product(names, INTERVALS):
            method = Method(name, interval=interval, seed=seed)
            fit = options.layout.fit(study, method)
            estimates = {"theta": fit.log_theta(method), "beta": fit.beta(method)}
            row = {"family": family, "steps": steps, "memory": memory, "dataset": number}
            row |= {"name": name, "interval": interval, "flags": fit.sites["flags"]}
            row["episodes"] = fit.sites["degrees_of_freedom"] + 1
            for (key, estimate), true in zip(estimates.items(), truth[name, steps], strict=True):
                lower, upper = estimate.bounds(0.95)
                known = np.isfinite(lower + upper + true)
                row[key] = np.where(known, (lower <= true) & (true <= upper), np.nan)
                row[f"{key} width"] = np.where(known, upper - lower, np.nan)
                row[f"{key} differs"] = np.nan
                if number % 2:
                    change = estimate.minus(earlier[name, interval][key], paired=False)
                    row[f"{key} differs"] = 1.0 * (np.prod(change.bounds(0.95), axis=0) > 0)
            row["rejects"] = np.where(known & (family != "Gaussian"), lower > 0, np.nan)
            earlier[name, interval] = estimates
            yield {key: np.broadcast_to(value, known.shape) for key, value in row.items()}


def study_family(family, options):
    truth = truth_of(family, options)
    rows = [
        row
        for steps, memory in product(LENGTHS, MEMORIES)
        for row in records_of(family, steps, memory, options, truth)
    ]
    return pd.DataFrame({key: np.concatenate([row[key] for row in rows]) for key in rows[0]})


def share(rows, column):
    """A percentage with its Monte Carlo standard error."""
    groups = rows.groupby(["family", "steps", "memory", "dataset"])[column].agg(["sum", "count"])
    if groups["count"].sum() < 100:
        return "–"
    mean = groups["sum"].sum() / groups["count"].sum()
    error = np.sqrt(((groups["sum"] - mean * groups["count"]) ** 2).sum()) / groups["count"].sum()
    return f"{100 * mean:.1f} ± {100 * error:.1f}"


def coverage_row(rows):
    paper, ours = (rows[rows.interval == interval] for interval in INTERVALS)
    at_edge = np.mean(ours["flags"] & int(Flag.DOMAIN_LIMITED) > 0)
    widths = [
        ours[f"{key} width"].mean() / paper[f"{key} width"].mean() for key in ("theta", "beta")
    ]
    return {
        "θ paper": share(paper, "theta"),
        "θ calibrated": share(ours, "theta"),
        "β paper": share(paper, "beta"),
        "β calibrated": share(ours, "beta"),
        "rejects, paper": share(paper, "rejects"),
        "rejects, calibrated": share(ours, "rejects"),
        "width θ, β": ", ".join(f"{width:.2f}" for width in widths).replace("nan", "–"),
        "limited by the domain": f"{at_edge:.0%}",
    }


def calibrated_row(rows):
    return {"sites": len(rows), **{key: share(rows, key) for key in ("theta", "beta", "rejects")}}


def difference_row(rows):
    return {
        f"{key}, {interval}": share(rows[rows.interval == interval], f"{key} differs")
        for key, interval in product(("theta", "beta"), INTERVALS)
    }


def print_table(title, records, keys, summary):
    rows = [
        dict(zip(keys, values, strict=True)) | summary(group)
        for values, group in records.groupby(keys, observed=True)
    ]
    if not rows:
        return
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")


def report(records):
    theta5 = records[records.name == "theta5"]
    print_table("θ₅, in %", theta5, ["steps", "memory", "family"], coverage_row)
    others = records[records.name != "theta5"]
    print_table("The others at memory 0.7", others, ["name", "steps", "family"], coverage_row)
    ours = records[(records.interval == "calibrated") & records.theta.notna()]
    by_episodes = theta5.assign(episodes=pd.cut(theta5.episodes, [0, 5, 10, np.inf], right=False))
    print_table("θ₅ by episodes", by_episodes, ["episodes"], coverage_row)
    flagged = ours.assign(flagged=ours["flags"] & int(LIMITS) > 0)
    print_table("Calibrated, by flag", flagged, ["name", "flagged"], calibrated_row)
    pairs = theta5[(theta5.memory == 0.7) & (theta5.steps > 240)]
    print_table("Two independent runs differ", pairs, ["steps", "family"], difference_row)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=5)
    parser.add_argument("--only", type=lambda text: text.split(","), default=NAMES)
    parser.add_argument("--wide", action="store_const", const=WIDE, default=SMALL, dest="layout")
    parser.add_argument("--ragged", action="store_const", const=RAGGED, dest="layout")
    parser.add_argument("--save", help="keep every site's outcome in this Parquet file")
    parser.add_argument("--load", help="report on a saved study")
    options = parser.parse_args()
    if options.load:
        return report(pd.read_parquet(options.load))
    records = pd.concat([study_family(family, options) for family in FAMILIES], ignore_index=True)
    if options.save:
        records.to_parquet(options.save)
    return report(records)


if __name__ == "__main__":
    main()
