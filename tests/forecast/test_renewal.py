import numpy as np
import pytest
from scipy import integrate

from forecast.errors import InputError
from forecast.renewal import Gamma, Lognormal, alarm_errors, alarms, likelihood_bits
from forecast.verification import diagram_bits, envelope

one_bit = pytest.mark.parametrize(
    "process", [Gamma(0.329), Gamma(8.53), Lognormal(0.35), Lognormal(1.86)], ids=str
)
WINDOWS = np.append(0, np.geomspace(1e-25, 1e7, 20_000))


@one_bit
def test_the_papers_processes_carry_one_bit(process):
    assert process.information_bits() == pytest.approx(1, abs=0.005)


def test_the_least_predictable_processes():
    assert Gamma(1).information_bits() == pytest.approx(0, abs=1e-15)
    assert Lognormal(1).information_bits() == pytest.approx(0.11695, abs=5e-6)


def test_a_point_of_the_lognormal_diagram():
    assert Lognormal(1.86).error_diagram(0.1) == pytest.approx((0.077175, 0.620939), abs=1e-6)


@one_bit
def test_closed_forms_equal_the_integrals(process):
    def density(x):
        return np.exp(process.log_density(x))

    missed = 1 - integrate.quad(density, 0, 0.7)[0]
    alarm_share = 0.7 * missed + integrate.quad(lambda x: x * density(x), 0, 0.7)[0]
    assert process.error_diagram(0.7) == pytest.approx((alarm_share, missed))


@one_bit
def test_the_diagram_and_the_likelihood_give_the_same_score(process):
    assert diagram_bits(*process.error_diagram(WINDOWS)) == pytest.approx(
        process.information_bits(), abs=1e-4
    )
    assert likelihood_bits(process, process.simulate(400_000)) == pytest.approx(
        process.information_bits(), abs=0.03
    )


@one_bit
def test_simulated_alarms_follow_the_diagram(process):
    windows = [0, 0.01, 0.1, 1, 5]
    simulated = alarm_errors(process.simulate(400_000, seed=1), window=windows)
    assert np.array(simulated) == pytest.approx(np.array(process.error_diagram(windows)), abs=0.01)


@pytest.mark.parametrize("process", [Gamma(0.329), Lognormal(1.86)])
def test_diagrams_stay_above_the_envelope(process):
    corners = np.array([envelope(process.information_bits(), slope=slope) for slope in (2.5, 5, 10, 100)])
    assert (np.interp(corners[:, 0], *process.error_diagram(WINDOWS)) > corners[:, 1]).all()


def test_an_event_under_an_alarm_extends_it():
    waits = [0.5, 0.5, 3, 1]
    assert alarms(waits, window=1).tolist() == [[0, 2], [4, 5], [5, 6]]
    assert alarm_errors(waits, window=1) == pytest.approx((3 / 5, 0.5))


def test_simulations_are_seeded():
    assert np.array_equal(Gamma(2).simulate(9, seed=3)[:5], Gamma(2).simulate(5, seed=3))
    assert not np.array_equal(Gamma(2).simulate(5, seed=4), Gamma(2).simulate(5, seed=3))


@pytest.mark.parametrize(
    "call",
    [
        lambda: Gamma(0),
        lambda: Lognormal(np.nan),
        lambda: Gamma(1).error_diagram(-1),
        lambda: alarms([], window=1),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
