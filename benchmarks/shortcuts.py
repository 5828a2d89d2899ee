"""The replicates of θ₃ and θ₄ against the full bootstrap, on the speed benchmark's workloads.

python -m benchmarks.shortcuts
"""

import numpy as np

import lesc_core as lesc
from benchmarks import baseline
from benchmarks.speed import as_field, print_header, print_row, weather_workload, workload
from lesc_core.inference.bootstrap import resampling_counts

SITES = 20


@np.errstate(invalid="ignore")  # A replicate may hold no event.
def compare(label, field):
    study = lesc.Study(field)
    sets = study.sets(lesc.Method())
    depth = sets.series(sets.cells).T
    cells = np.argwhere(sets.domain)
    counts = resampling_counts(sets.n_steps, 200, 10, 0).astype("f4")
    sites = np.random.default_rng(0).choice(len(cells), SITES)
    area = sets.grid.cell_area[sets.domain].astype("f4")
    for full_bootstrap in (baseline.theta3, baseline.theta4):
        name = full_bootstrap.__name__
        quick = np.array([study.replicates(lesc.Method(name), tuple(cells[s])) for s in sites])
        for level in (0, 5, 9):
            full = []
            for site in sites:
                own = depth[:, site] > level
                distance = sets.grid.distances_from(tuple(cells[site]))[sets.domain].round(6)
                full.append(full_bootstrap(depth[own] > level, distance, counts[own], area))
            ours, theirs = np.ma.masked_invalid(np.log([quick[:, level], full]))
            difference = ours - theirs
            print_row(
                *[label, name, f"{sets.levels[level]:.2f}", f"{100 * difference.mean():+.2f}%"],
                f"{100 * np.sqrt((difference**2).mean()):.2f}%",
                f"{(ours.std(axis=1) / theirs.std(axis=1)).mean():.3f}",
            )


def main():
    print_header(
        "field", "replicates", "level", "mean difference", "rms difference", "s.d. / full s.d."
    )
    compare("smooth", as_field(workload()))
    compare("weather", weather_workload())


if __name__ == "__main__":
    main()
