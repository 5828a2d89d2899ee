import numpy as np
import pytest

import lesc_core as lesc
from lesc_core.simulation.theory import reference

METHOD = lesc.Method(fit_levels=(0.86, 0.93, 0.97, 0.99), confidence=0.999)


@pytest.mark.parametrize("kind", ["matern", "regularly-varying"])
def test_the_conditioned_reference_agrees_with_a_long_plain_record(kind):
    simulation = lesc.Simulation(kind, shape=(12, 12), correlation_range=3)
    truth, curve = reference(simulation, METHOD, np.array([0.99]))
    long = lesc.Study(lesc.simulate(simulation.replace(steps=60_000))).site(METHOD, simulation.site)
    for name in ("theta", "beta"):
        widths = [float(each[f"{name}_upper"] - each[f"{name}_lower"]) for each in (truth, long)]
        assert abs(truth[name] - long[name]) < np.hypot(*widths) / 2
    assert truth.theta_upper / truth.theta_lower < 1.3 and curve.theta[0] == truth.theta
    assert (truth.beta_lower <= 0 <= truth.beta_upper) == (kind == "regularly-varying")


def test_a_reference_needs_its_levels():
    with pytest.raises(lesc.LescError, match="fit_levels"):
        reference(lesc.Simulation(), lesc.Method(), np.array([0.99]))
