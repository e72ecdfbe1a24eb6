"""Functions that stored pickles import by name. Never rename one, or change what it returns."""

import math

import numpy as np


def bell(x):
    return np.exp(-x * x / 2)


def log_quartic(x):
    return 800 - x**4


def pole(x):
    return 1 / np.sqrt(x)


def log_pole(x):
    return -0.7 * np.log(x) - x


def heavy(x):
    return (1 + x * x) ** -0.8


def log_heavy(x):
    return -2.5 * np.log1p(x)


def kink(x):
    return np.exp(-np.abs(x - 0.3))


def log_kink(x):
    return -np.abs(x - 0.3)


def jump(x):
    return np.where(x < 0.4, 1.0, 3.0)


def black_box(x):
    """It takes one float, and cannot be traced."""
    return math.exp(-float(x)) * (2 + math.sin(float(x)))


def log_black_box(x):
    return -math.cosh(float(x))


def opaque(x):
    """It takes arrays, and cannot be traced."""
    return np.array([1 + value * value for value in np.ravel(x).tolist()]).reshape(np.shape(x))


def exponential_cdf(x):
    return -np.expm1(-x)


def exponential_sf(x):
    return np.exp(-x)


def cdf_with_jump(x):
    return x / 2 + np.where(x < 0.5, 0, 0.5)


def black_box_cdf(x):
    return math.sin(float(x) * math.pi / 2)


def halving(k):
    return 0.5**k


def heavy_pmf(k):
    return (1 + k) ** -4.0


def log_bell_pmf(k):
    return -k * k / 50


def pmf_of_ints(k):
    return math.comb(12, k)


def logistic_ppf(u):
    return np.log(u) - np.log1p(-u)


def black_box_ppf(u):
    return math.sqrt(float(u))


def gamma_pdf(x, a):
    return x ** (a - 1) * np.exp(-x)


def gamma_logpdf(x, a, rate):
    return (a - 1) * np.log(x) - rate * x


def moving_kink(x, at):
    return np.exp(-np.abs(x - at))


def tilted(x, slope):
    return 1 + slope * x


def log_tilted(x, slope):
    return slope * x


def black_box_tilted(x, slope):
    return math.exp(float(slope) * float(x))


def rate_cdf(x, rate):
    return -np.expm1(-rate * x)


def rate_sf(x, rate):
    return np.exp(-rate * x)


def rate_pdf(x, rate):
    return rate * np.exp(-rate * x)


def rate_ppf(u, rate):
    return -np.log1p(-u) / rate


def ratio_pmf(k, ratio):
    return ratio**k


def ratio_logpmf(k, ratio):
    return k * np.log(ratio)


def up_to(end):
    return 0, end


def up_to_untraced(end):
    return 0, np.asarray(end, float)


def hill(x):
    return np.exp(-(x[:, 0] ** 2 + x[:, 0] * x[:, 1] + x[:, 1] ** 2) / 2)


def log_hill(x):
    return -(x[:, 0] ** 2 + x[:, 1] ** 2 + x[:, 2] ** 2) / 2


def opaque_hill(x):
    return np.array([2 + a * b for a, b in x.tolist()])
