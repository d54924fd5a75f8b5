import numpy as np
import pytest
from scipy import stats

from qsel.numerics.laws import draw_outcomes, kernel, probabilities


@pytest.mark.parametrize("window", ["hann", "none"])
@pytest.mark.parametrize("bits", [1, 2, 3, 7])
@pytest.mark.parametrize("angle", [0.0, 0.3, np.pi / 4, np.pi / 2])
def test_law_is_the_fourier_transform_of_the_window(window, bits, angle):
    times = np.arange(1 << bits)
    weights = np.sin(np.pi * (times + 0.5) / len(times)) ** 2 if window == "hann" else times * 0 + 1
    weights = weights / np.linalg.norm(weights)
    spectra = [np.fft.fft(weights * np.exp(2j * s * angle * times), norm="ortho") for s in (1, -1)]
    law = probabilities(times, angle / np.pi * len(times), len(times), window)
    np.testing.assert_allclose(law, np.mean(np.abs(spectra) ** 2, axis=0), atol=1e-13)


@pytest.mark.parametrize("window", ["hann", "none"])
@pytest.mark.parametrize("bits", [2, 6, 12])
def test_draws_follow_the_law(window, bits):
    shots, size = 10**7, 1 << bits
    counts = draw_outcomes(0.7, bits, window, shots, np.random.default_rng(0))
    seen = np.array([counts.get(outcome, 0) for outcome in range(size)])
    expected = shots * probabilities(np.arange(size), 0.7 / np.pi * size, size, window)
    assert seen.sum() == shots
    assert stats.poisson.cdf(seen, expected).min() > 1e-7
    assert stats.poisson.sf(seen - 1, expected).min() > 1e-7


def test_the_far_tail_is_drawn_without_listing_it():
    size, shots = 1 << 40, 10**9
    angle = np.pi * (size // 8 + 0.5) / size
    counts = draw_outcomes(angle, 40, "none", shots, np.random.default_rng(0))
    far = sum(n for y, n in counts.items() if abs(min(y, size - y) - size // 8) > 10**6)
    expected = shots * 2 * float(kernel(10**6 + 0.5, size, "none")) * 10**6
    assert abs(far - expected) < 5 * np.sqrt(expected)
