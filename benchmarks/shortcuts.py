"""The replicates of θ₃ and θ₄ against the full bootstrap, on the speed benchmark's workload.

python -m benchmarks.shortcuts
"""

import numpy as np

import lesc_core as lesc
from benchmarks import baseline
from benchmarks.speed import as_field, print_header, print_row, workload
from lesc_core.inference.bootstrap import resampling_counts

SITES = 20


def main():
    study = lesc.Study(as_field(workload()))
    sets = study.sets(lesc.Method())
    depth = sets.series(sets.cells).T
    cells = np.argwhere(sets.domain)
    counts = resampling_counts(sets.n_steps, 200, 10, 0).astype("f4")
    sites = np.random.default_rng(0).choice(len(cells), SITES)
    print_header("replicates", "level", "mean difference", "rms difference", "s.d. / full s.d.")
    for full_bootstrap in (baseline.theta3, baseline.theta4):
        name = full_bootstrap.__name__
        quick = np.array([study.replicates(lesc.Method(name), tuple(cells[s])) for s in sites])
        for level in (0, 5, 9):
            full = []
            for site in sites:
                own = depth[:, site] > level
                distance = np.hypot(*(cells - cells[site]).T)
                full.append(full_bootstrap(depth[own] > level, distance, counts[own]))
            ours, theirs = np.ma.masked_invalid(np.log([quick[:, level], full]))
            difference = ours - theirs
            print_row(
                *[name, f"{sets.levels[level]:.2f}", f"{100 * difference.mean():+.2f}%"],
                f"{100 * np.sqrt((difference**2).mean()):.2f}%",
                f"{(ours.std(axis=1) / theirs.std(axis=1)).mean():.3f}",
            )


if __name__ == "__main__":
    main()
