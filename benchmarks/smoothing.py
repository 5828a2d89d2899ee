"""Smoothed maps: time at the paper's size, the cost of each approximation, and coverage.

    python -m benchmarks.smoothing [speed | accuracy | coverage] [--scale 0.3]

`speed` is the default. `--scale` shortens the record, or for `coverage` lessens the datasets.
"""

import argparse
import time
from unittest import mock

import numpy as np
from statsmodels.regression.quantile_regression import QuantReg

import lesc_core as lesc
from lesc_core import Method, Smoothing, Study
from lesc_core.coefficients import event_ranges
from lesc_core.execution.blas import single_threaded_blas
from lesc_core.smoothing import SMOOTHABLE, resampling, smooth_study
from lesc_core.smoothing.splines import Splines

TARGET_SECONDS = 60


def exact_fit(study, method, knots, covariates):
    """Maps of θ and β, and the effects, by statsmodels' unpenalised fit to one row per event."""
    sets = study.sets(method)
    events = event_ranges(sets, method.coefficient)
    splines = Splines(sets.domain, knots, (1, 1), wraps=False)
    everywhere = np.arange(sets.domain.size)
    basis = np.column_stack([splines.surface(unit, everywhere) for unit in np.eye(splines.size)])
    rates = np.array([(sets.depth(0, sets.n_steps) > j).mean(0) for j in range(len(sets.levels))])
    rarity = np.log(-np.log(rates.reshape(len(rates), -1)[events.level, events.cell]))

    def design(cell, x, series):
        extra = [v.ravel()[cell] if v.ndim == 2 else series(v) for v in covariates.values()]
        return np.column_stack([basis[cell], basis[cell] * x[:, None], *extra])

    log_range = np.log(events.distance.clip(1e-2, 1e4))
    with single_threaded_blas():
        # On the splines themselves its iterations do not settle; on orthogonal columns they do.
        columns, back = np.linalg.qr(design(events.cell, rarity, lambda v: v[events.step]))
        scale = np.sqrt(len(columns))
        solved = QuantReg(log_range, scale * columns).fit(method.alpha, p_tol=1e-5)
        fit = np.linalg.solve(back, scale * solved.params)
    x = np.full(everywhere.size, np.log(-np.log(1 - method.level)))
    theta = np.exp(design(everywhere, x, lambda v: np.full(x.size, v.mean())) @ fit)
    beta = -basis @ fit[splines.size : 2 * splines.size]
    return theta.reshape(sets.grid.shape), beta.reshape(sets.grid.shape), fit[2 * splines.size :]


def papers_size(scale):
    """3312 steps on an ellipse of about 9,900 cells."""
    field = lesc.simulate_matern(round(3312 * scale), (134, 143), correlation_range=30, memory=0.7)
    return field.where(np.hypot((field.y - 66.5) / 134, (field.x - 71) / 143) < 0.4055)


def small_case(coefficient):
    study = Study(lesc.simulate_matern(1000, (16, 16), correlation_range=10, memory=0.7))
    return study, Method(coefficient, level=0.95, fit_levels=(0.86, 0.9, 0.95, 0.98), n_boot=0)


def timed(work, *arguments):
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def speed(scale):
    print("| smoothed map | event rows | seconds | new level, seconds |\n|---|---|---|---|")
    for coefficient in SMOOTHABLE:  # compiles the kernels
        smooth_study(*small_case(coefficient), Smoothing(knots=1))
    field, rng = papers_size(scale), np.random.default_rng(0)
    both = {"map": rng.normal(size=field.shape[1:]), "series": np.arange(len(field)) // 92}
    slowest = 0
    for coefficient, covariates in [("theta2", {}), ("theta1", {}), ("theta2", both)]:
        study, method = Study(field), Method(coefficient)
        result, seconds = timed(smooth_study, study, method, Smoothing(), covariates)
        _, again = timed(smooth_study, study, method.replace(level=0.95), Smoothing(), covariates)
        rows, slowest = int(result.n_events.sum()), max(slowest, seconds)
        name = f"{coefficient} with a map and a series" if covariates else coefficient
        print(f"| {name} | {rows:,} | {seconds:.1f} | {again:.2f} |", flush=True)
    study, method = small_case("theta2")
    _, seconds = timed(exact_fit, study, method, 1, {})
    rows = int(study.map(method).n_events.sum())
    print(f"| baseline: statsmodels, one fit of 32 coefficients | {rows:,} | {seconds:.1f} | |")
    if slowest > TARGET_SECONDS:
        raise SystemExit(f"Slower than the target of {TARGET_SECONDS} s.")


def accuracy(scale):
    def row(name, changes):
        changes = np.abs(np.asarray(changes))
        print(f"| {name} | {np.nanmedian(changes):.4f} | {np.nanmax(changes):.4f} |", flush=True)

    print("| change from the exact fit | median over sites | largest |\n|---|---|---|")
    field = papers_size(scale)
    for coefficient in SMOOTHABLE:
        study, method = small_case(coefficient)
        ours = smooth_study(study, method, Smoothing(knots=1, penalty=0))
        theta, beta, _ = exact_fit(study, method, 1, {})
        row(f"{coefficient}, rounded corner: log θ", np.log(ours.theta / theta))
        row(f"{coefficient}, rounded corner: β", ours.beta - beta)

        thin = lesc.smooth_map(field, coefficient, n_boot=50)
        with mock.patch.object(resampling, "REFIT_ROWS", 10**12):
            whole = lesc.smooth_map(field, coefficient, n_boot=50)
        row(f"{coefficient}, thinning: log θ", np.log(thin.theta / whole.theta))
        for name in ("theta", "beta"):
            widths = [fit[f"{name}_upper"] - fit[f"{name}_lower"] for fit in (thin, whole)]
            row(f"{coefficient}, thinning: log width for {name}", np.log(widths[0] / widths[1]))


def coverage(scale):
    def draw(steps, seed):
        return lesc.simulate_matern(steps, (24, 24), correlation_range=10, memory=0.7, seed=seed)

    print("| | interval | covers θ(0.99) | covers β | width of log θ, to unsmoothed |")
    print("|---|---|---|---|---|")
    seeds, long_run = range(201, 201 + max(2, round(50 * scale))), Study(draw(200_000, 200))
    for coefficient in SMOOTHABLE:
        truth = long_run.map(Method(coefficient, n_boot=0))
        truth["theta"] = truth.theta_empirical[-1]
        scores = {"calibrated": [], "percentile": []}
        for seed in seeds:
            study, smoothing = Study(draw(3312, seed)), Smoothing(knots=6)
            for interval, found in scores.items():
                method = Method(coefficient, n_boot=50, interval=interval, seed=seed)
                ours = smooth_study(study, method, smoothing)
                smoothing = smoothing.replace(penalty=ours.attrs["penalties"])  # chosen only once
                covered = [
                    ((ours[f"{v}_lower"] <= truth[v]) & (truth[v] <= ours[f"{v}_upper"])).mean()
                    for v in ("theta", "beta")
                ]
                widths = [np.log(m.theta_upper / m.theta_lower) for m in (ours, study.map(method))]
                found.append([*covered, widths[0].median() / widths[1].median()])
        for interval, found in scores.items():
            mean, error = np.mean(found, 0), np.std(found, 0, ddof=1) / np.sqrt(len(found))
            shares = " | ".join(f"{mean[k]:.0%} ± {error[k]:.0%}" for k in (0, 1))
            print(f"| {coefficient} | {interval} | {shares} | {mean[2]:.2f} |", flush=True)


if __name__ == "__main__":
    parts = {"speed": speed, "accuracy": accuracy, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, default="speed")
    parser.add_argument("--scale", type=float, default=1.0)
    arguments = parser.parse_args()
    parts[arguments.part](arguments.scale)
