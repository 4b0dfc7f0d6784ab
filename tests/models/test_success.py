import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import wattwait as ww
from support import TWO_LINKS, OwnExponential
from wattwait.models.network import curves
from wattwait.models.network.properties import sample_properties, success_properties
from wattwait.models.network.success import Exponential, Shannon, Sigmoid
from wattwait.models.scenarios.signals import qpsk_delta

EXACT = {
    Exponential: lambda value, sinr: 1 - mpmath.exp(-value * sinr),
    Shannon: lambda value, sinr: value * mpmath.log(1 + sinr, 2),
    Sigmoid: lambda value, sinr: (1 - mpmath.exp(-sinr)) ** value,
}


@pytest.mark.parametrize("kind", EXACT)
@pytest.mark.parametrize("value", [1.0, 3.5, 80.0])
@pytest.mark.parametrize("sinr", [1e-3, 0.2, 1.3, 6.0])
def test_values_and_derivatives_match_exact_arithmetic(kind, value, sinr):
    success = kind(np.array([value]))
    with mpmath.workdps(400):
        exact = [float(mpmath.diff(lambda x: EXACT[kind](value, x), mpmath.mpf(sinr), order)) for order in range(3)]
    np.testing.assert_allclose(np.ravel(success.terms(sinr)), exact, rtol=1e-12)
    np.testing.assert_allclose(curves.success_terms(kind.code, value, sinr), exact, rtol=1e-12)
    if exact[0] < 0.9999 or kind is Shannon:
        assert success.inverse(np.array([exact[0]])) == pytest.approx(sinr, rel=1e-10, abs=0)


@given(st.sampled_from(list(EXACT)), st.floats(0, 5), st.floats(-8, 4), st.floats(0, 8))
@example(Sigmoid, 1e-9, 0.0, 0.0)
def test_the_curvature_ceiling_holds(kind, log_value, low, width):
    value, sinr = np.exp(log_value), np.exp(np.linspace(low, low + width, 2000))
    curvatures = kind(np.array(value)).terms(sinr)
    curvatures = sinr * (curvatures[1] + sinr * curvatures[2])
    # Next to a zero the two terms cancel, so the largest sample is worked out again exactly.
    with mpmath.workdps(400):
        peak = mpmath.log(sinr[curvatures.argmax()])
        exact = float(mpmath.diff(lambda g: EXACT[kind](mpmath.mpf(value), mpmath.exp(g)), peak, 2))
    with np.errstate(over="ignore"):
        assert exact <= curves.curvature_ceiling(kind.code, value, sinr[0], sinr[-1]) * (1 + 1e-9) + 1e-300


@pytest.mark.parametrize(
    "success",
    [Exponential(np.array([0.3])), Shannon(np.array([2.0])), Sigmoid(np.array([8.0])), Sigmoid(np.array([1.0]))],
)
def test_the_stated_properties_are_the_sampled_ones(success):
    assert sample_properties(success) == success_properties(success)


def own(value, slope, curvature):
    methods = {"value": value, "derivative": slope, "second_derivative": curvature}
    return type("Own", (ww.SuccessFunction,), {name: staticmethod(method) for name, method in methods.items()})()


@pytest.mark.parametrize(
    ("success", "failing"),
    [
        (
            own(lambda g: 1 - np.exp(-g) / 2, lambda g: np.exp(-g) / 2, lambda g: -np.exp(-g) / 2),
            {"starts_at_zero", "log_concave"},
        ),
        (own(lambda g: g, lambda g: 1 + 0 * g, lambda g: 0 * g), {"sublinear"}),
        (
            own(
                lambda g: g**0.2 + g**0.8,
                lambda g: 0.2 * g**-0.8 + 0.8 * g**-0.2,
                lambda g: -0.16 * (g**-1.8 + g**-1.2),
            ),
            {"log_concave"},
        ),
        (own(lambda g: -np.expm1(-g), lambda g: 2 * np.exp(-g), lambda g: -2 * np.exp(-g)), {"derivatives_agree"}),
    ],
)
def test_a_failed_condition_is_found_and_told(success, failing):
    assert {name for name, holds in success_properties(success)._asdict().items() if not holds} == failing
    with pytest.warns(ww.InputWarning, match="About the success function"):
        assert ww.check(ww.Network(**TWO_LINKS, success=success), [0.01, 0.01]).gap is None


def test_the_default_inverse():
    np.testing.assert_allclose(OwnExponential().inverse([0, 0.5, 1, 2]), [0, np.log(2), np.inf, np.inf], rtol=1e-13)


def test_delta_fitted_to_qpsk():
    np.testing.assert_allclose([qpsk_delta(bits) for bits in (2, 8, 32, 80)], [1.259, 0.407, 0.213, 0.158], atol=6e-4)
    assert ww.generate("massive-mimo", packet_bits=8).success.parameter[0] == qpsk_delta(8)


def test_the_default_inverse_takes_any_shape_and_a_function_that_overflows():
    class Steep(OwnExponential):
        def value(self, sinr):
            return sinr**20 / (1 + sinr**20)

    wanted = np.array([[0.0, 0.5, 1e-30], [0.9, 0.5, 1.0]])
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(Steep().inverse(wanted), (wanted / (1 - wanted)) ** 0.05, rtol=1e-13)
    assert Steep().inverse(0.5).shape == ()
    assert OwnExponential().inverse(0.5) == pytest.approx(np.log(2), rel=1e-14, abs=0)
