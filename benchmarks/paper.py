"""Reproduce the paper's Table S1, its box plots and its scaling figure.

    python -m benchmarks.paper [--figures docs/images]

Each checked value is the median over DRAWS samples, seeded 0, 1, 2 and so on; the figures show the
first. The exit status is 1 if a value misses its tolerance.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter
from scipy.stats import norm

import lesc_core as lesc

DRAWS = 8
SHAPE = (121, 121)
SITES = {"centre": (60, 60), "edge": (60, 120)}
SYMBOLS = {"theta1": "θ₁", "theta2": "θ₂", "theta3": "θ₃", "theta4": "θ₄", "theta5": "θ₅"}
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"]

# For θ₁ to θ₅: the median and the s.d. of the logarithm in Table S1 of Cotsakis, Di Bernardino and
# Opitz (arXiv:2310.09075), which rest on one sample.
PAPER = {
    (30, "centre"): [(4.7, 0.073), (33.3, 0.029), (18.9, 0.025), (4.6, 0.055), (18.8, 0.021)],
    (30, "edge"): [(6.0, 0.051), (30.7, 0.035), (21.2, 0.032), (4.4, 0.050), (19.3, 0.021)],
    (120, "centre"): [(17.0, 0.057), (84.9, 0.0), (np.inf, np.nan), (16.7, 0.060), (89.1, 0.029)],
    (120, "edge"): [(19.3, 0.063), (85.6, 0.034), (84.2, 0.050), (14.0, 0.061), (88.0, 0.034)],
}
# The median over eight samples from a separate program that simulates by Cholesky factorisation.
REFERENCE = {
    (30, "centre"): [4.5, 36.7, 19.3, 4.5, 19.0],
    (30, "edge"): [5.0, 27.6, 19.1, 3.8, 18.5],
    (120, "centre"): [16.9, 84.9, np.inf, 16.7, 92.5],
    (120, "edge"): [20.3, 82.5, 79.9, 14.6, 84.6],
}
SLOPE_BOUNDS = (-0.66, -0.50)
THRESHOLDS = np.linspace(1.75, 2.75, 9)


def conditioned(steps, length, site, thresholds, seed):
    """A study of fields that exceed the first threshold at the site, and a method for each θ."""
    levels = norm.cdf(thresholds)
    field = lesc.simulate_matern(
        steps,
        SHAPE,
        correlation_range=length,
        condition_level=levels[0],
        condition_cell=SITES[site],
        seed=seed,
    )
    options = {"thresholds": thresholds, "threshold_levels": levels, "block_length": 1}
    return lesc.Study(field), [
        lesc.Method(name, interval="percentile", **options) for name in SYMBOLS
    ]


def bootstrap_values(length, site, seed):
    """The 200 bootstrap values of each coefficient from 500 fields."""
    study, methods = conditioned(500, length, site, [norm.ppf(0.99)], seed)
    return np.array([study.replicates(method, SITES[site])[0] for method in methods], float)


def scaling_fits(seed):
    """Each coefficient's site result and line from 2000 fields."""
    study, methods = conditioned(2000, 30, "centre", THRESHOLDS, seed)
    cell, levels = SITES["centre"], norm.cdf(np.linspace(1.7, 2.8, 30))
    return [(study.site(method, cell), study.curve(method, cell, levels)) for method in methods]


def agrees(value, reference, deviation):
    """Within three standard deviations on the log scale, or equal as far as the table prints."""
    return round(value, 1) == reference or abs(np.log(value / reference)) <= 3 * deviation


def print_table(samples):
    print("| range, site | θ | ours | reference | paper | s.d. ours | s.d. paper | agrees |")
    print("|---|---|---|---|---|---|---|---|")
    passed = True
    for case, values in samples.items():
        medians = np.median(np.median(values, axis=2), axis=0)
        with np.errstate(invalid="ignore"):
            deviations = np.median(np.log(values).std(axis=2, ddof=1), axis=0)
        for k, symbol in enumerate(SYMBOLS.values()):
            (paper, deviation), reference = PAPER[case][k], REFERENCE[case][k]
            good = agrees(medians[k], reference, deviation)
            passed &= good
            numbers = (
                f"{medians[k]:.1f} | {reference} | {paper} | {deviations[k]:.3f} | {deviation:.3f}"
            )
            numbers = numbers.replace("inf", "∞").replace("nan", "–")
            print(f"| {case[0]}, {case[1]} | {symbol} | {numbers} | {'yes' if good else 'NO'} |")
    return passed


def print_slopes(fits):
    print("\n| θ | median slope | lowest | highest | first sample, 95% interval |")
    print("|---|---|---|---|---|")
    slopes = np.array([[-site.beta.item() for site, _ in draw] for draw in fits])
    for symbol, own, (first, _) in zip(SYMBOLS.values(), slopes.T, fits[0], strict=True):
        shown = f"{own[0]:.2f} [{-first.beta_upper:.2f}, {-first.beta_lower:.2f}]"
        print(f"| {symbol} | {np.median(own):.3f} | {own.min():.2f} | {own.max():.2f} | {shown} |")
    levels = norm.cdf(THRESHOLDS)
    theory = lesc.gaussian_kinematic_curve(levels, 30)
    excess = np.median([draw[-1][0].theta_empirical / theory for draw in fits]) - 1
    slope = np.polyfit(rarity(levels), np.log(theory), 1)[0]
    print(f"\nThe kinematic curve has slope {slope:.3f}; θ₅ lies {excess:.0%} above it.")
    passed = SLOPE_BOUNDS[0] <= np.median(slopes[:, -1]) <= SLOPE_BOUNDS[1]
    print(f"θ₅'s median slope is {'within' if passed else 'OUTSIDE'} {SLOPE_BOUNDS}.")
    return passed


def rarity(levels):
    return np.log(-np.log1p(-np.asarray(levels)))


def box_plots(samples):
    figure = Figure(figsize=(9, 7), layout="constrained")
    figure.suptitle("Simulated Matérn fields: 200 bootstrap values from 500 fields, p = 0.99")
    for axes, (case, values) in zip(figure.subplots(2, 2).flat, samples.items(), strict=True):
        finite = [own[np.isfinite(own)] for own in values[0]]
        labels = [s + " = ∞" * (len(f) == 0) for s, f in zip(SYMBOLS.values(), finite, strict=True)]
        boxes = axes.boxplot(finite, tick_labels=labels, flierprops={"markersize": 3})
        (paper,) = axes.plot(range(1, 6), [m for m, _ in PAPER[case]], "x", color=COLOURS[0])
        ticks = np.array([3, 5, 10, 20, 40]) * case[0] / 30
        axes.set(yscale="log", yticks=ticks, ylabel="cells", title=f"range {case[0]}, {case[1]}")
        axes.yaxis.set_major_formatter(ScalarFormatter())
        axes.minorticks_off()
        axes.grid(axis="y", alpha=0.3)
    handles, names = [boxes["medians"][0], paper], ["our median", "the paper's median"]
    figure.legend(handles, names, loc="outside lower center", ncols=2, frameon=False)
    return figure


def scaling_figure(fits):
    figure = Figure(figsize=(10, 5), layout="constrained")
    figure.suptitle("Simulated Matérn fields: estimates (dots), lines and 95% bands, 2000 fields")
    plain, logarithmic = figure.subplots(1, 2)
    for axes, along, up in [(plain, norm.ppf, np.asarray), (logarithmic, rarity, np.log)]:
        for symbol, colour, (site, line) in zip(SYMBOLS.values(), COLOURS, fits, strict=True):
            x, label = along(line.level), f"{symbol}, slope {-site.beta:.2f}"
            axes.fill_between(x, up(line.theta_lower), up(line.theta_upper), fc=colour, alpha=0.2)
            axes.plot(x, up(line.theta), color=colour, label=label)
            axes.plot(along(site.fit_level), up(site.theta_empirical), ".", color=colour)
        theory = lesc.gaussian_kinematic_curve(line.level, 30)
        axes.plot(x, up(theory), "k--", label="kinematic curve")
    plain.set(xlabel="threshold u", ylabel="θ (cells)")
    logarithmic.set(xlabel="log(−log(1 − p))", ylabel="log θ")
    figure.legend(*plain.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path(__file__).parents[1] / "docs/images")
    folder = parser.parse_args().figures
    samples = {
        case: np.array([bootstrap_values(*case, seed) for seed in range(DRAWS)]) for case in PAPER
    }
    fits = [scaling_fits(seed) for seed in range(DRAWS)]
    passed = [print_table(samples), print_slopes(fits)]
    folder.mkdir(parents=True, exist_ok=True)
    box_plots(samples).savefig(folder / "paper-boxplots.png", dpi=100)
    scaling_figure(fits[0]).savefig(folder / "paper-scaling.png", dpi=100)
    raise SystemExit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
