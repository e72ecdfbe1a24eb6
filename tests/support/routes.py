"""Samplers made from a user's function, by each route. Run this file to add to stored/routes/.

Each builder takes the functions of formulas.py, which are either importable or lambdas. A loose
`tol` keeps the files small.
"""

import math
import pickle
from types import FunctionType, SimpleNamespace

import formulas
import numpy as np
from black_boxes import opaque
from samplers import STORED, draws, format_of

import rvcore as rv

FOLDER = STORED / "routes"
TOL = 1e-5
UNIT, POSITIVE, LINE = (0, 1), (0, math.inf), (-math.inf, math.inf)

# These draw from a stored table, and so need no function.
TABLES = {
    "pdf_default_tol": lambda f: rv.from_pdf(opaque(f.opaque), UNIT),
    "pdf_bell": lambda f: rv.from_pdf(f.bell, tol=TOL),
    "pdf_unscanned": lambda f: rv.from_pdf(f.bell, (-1, 2), tol=TOL, scan=False, points=[0.5]),
    "pdf_pole": lambda f: rv.from_pdf(f.pole, UNIT, tol=TOL),
    "pdf_heavy": lambda f: rv.from_pdf(f.heavy, tol=TOL),
    "pdf_kink": lambda f: rv.from_pdf(f.kink, (-2, 2), tol=TOL),
    "pdf_jump": lambda f: rv.from_pdf(f.jump, UNIT, tol=TOL),
    "pdf_black_box": lambda f: rv.from_pdf(opaque(f.black_box), (0, 5), tol=TOL),
    "pdf_shifted": lambda f: 3 - 2 * rv.from_pdf(f.kink, UNIT, tol=TOL),
    "pdf_truncated": lambda f: rv.from_pdf(f.bell, tol=TOL).truncate(9, 10),
    "pdf_truncated_shifted": lambda f: rv.from_pdf(f.pole, UNIT, tol=TOL).truncate(0, 0.5) * 2 + 1,
    "pdf_symmetric": lambda f: rv.from_pdf(f.bell, UNIT, tol=TOL).symmetrize(),
    "pdf_one_arg": lambda f: rv.from_pdf(f.gamma_pdf, POSITIVE, args=(2.5,), tol=TOL),
    "logpdf_overflowing": lambda f: rv.from_logpdf(f.log_quartic, tol=TOL),
    "logpdf_pole": lambda f: rv.from_logpdf(f.log_pole, POSITIVE, tol=TOL),
    "logpdf_heavy": lambda f: rv.from_logpdf(f.log_heavy, POSITIVE, tol=TOL),
    "logpdf_kink": lambda f: rv.from_logpdf(f.log_kink, (-2, 2), tol=TOL),
    "logpdf_black_box": lambda f: rv.from_logpdf(opaque(f.log_black_box), (-3, 3), tol=TOL),
    "cdf_alone": lambda f: rv.from_cdf(f.exponential_cdf, POSITIVE, tol=TOL),
    "cdf_with_sf_and_pdf": lambda f: rv.from_cdf(
        f.exponential_cdf, POSITIVE, sf=f.exponential_sf, pdf=f.exponential_sf, tol=TOL
    ),
    "cdf_jump": lambda f: rv.from_cdf(f.cdf_with_jump, UNIT, tol=TOL),
    "cdf_black_box": lambda f: rv.from_cdf(opaque(f.black_box_cdf), UNIT, tol=TOL),
    "cdf_truncated_shifted": lambda f: (
        rv.from_cdf(f.exponential_cdf, POSITIVE, tol=TOL).truncate(1, 2) - 1
    ),
    "cdf_one_arg": lambda f: rv.from_cdf(f.rate_cdf, POSITIVE, args=(2,), tol=TOL),
    "pmf_halving": lambda f: rv.from_pmf(f.halving),
    "pmf_heavy": lambda f: rv.from_pmf(f.heavy_pmf, (0, 500)),
    "pmf_of_ints": lambda f: rv.from_pmf(f.pmf_of_ints, (0, 12)),
    "pmf_truncated_shifted": lambda f: rv.from_pmf(f.halving).truncate(200, 220) * 2 + 1,
    "pmf_one_arg": lambda f: rv.from_pmf(f.ratio_pmf, args=(0.3,)),
    "logpmf_on_the_line": lambda f: rv.from_logpmf(f.log_bell_pmf, LINE),
}
# These call their function, or numpy's exp and log, on each draw.
CALLING = {
    "ppf_formula": lambda f: rv.from_ppf(f.logistic_ppf),
    "ppf_black_box": lambda f: rv.from_ppf(opaque(f.black_box_ppf)),
    "ppf_one_arg": lambda f: rv.from_ppf(f.rate_ppf, args=(2,)),
    "ppf_args": lambda f: rv.from_ppf(f.rate_ppf, args=([1, 3],)),
    "ppf_truncated_shifted": lambda f: rv.from_ppf(f.logistic_ppf).truncate(0, 2) * 3 + 1,
    "rejection_proved": lambda f: rv.rejection(f.bell, support=(0, 0.2), certify=True),
    "rejection_proved_logpdf": lambda f: rv.rejection(
        logpdf=f.log_kink, proposal=rv.uniform(-1, 1), certify=True
    ),
    "rejection_proved_on_the_line": lambda f: rv.rejection(
        f.bell, proposal=rv.cauchy(), certify=True
    ),
    "rejection_unproved": lambda f: rv.rejection(f.bell, support=(0, 0.2), certify=False),
    "rejection_black_box": lambda f: rv.rejection(opaque(f.black_box), proposal=rv.uniform(0, 3)),
    "rejection_given_bound": lambda f: rv.rejection(
        opaque(f.opaque), proposal=rv.uniform(), bound=2.5
    ),
    "rejection_shifted": lambda f: rv.rejection(f.bell, proposal=rv.uniform()) * 2 + 1,
    "rejection_under_a_fit": lambda f: rv.rejection(
        f.bell, proposal=rv.from_pdf(f.kink, UNIT, tol=TOL)
    ),
    "rejection_boxes_proved": lambda f: rv.rejection(f.hill, support=[(0, 0.3)] * 2, certify=True),
    "rejection_boxes_unproved": lambda f: rv.rejection(
        opaque(f.opaque_hill), support=[(0, 0.3)] * 2
    ),
    "rejection_fitted_2d": lambda f: rv.rejection(f.hill, support=[LINE, POSITIVE]),
    "rejection_fitted_3d": lambda f: rv.rejection(logpdf=f.log_hill, support=[LINE] * 3),
}
# These fit some or all of their entries afresh when they are loaded.
REFITTING = {
    "args_pdf": lambda f: rv.from_pdf(f.gamma_pdf, POSITIVE, args=([0.5, 4],)),
    "args_logpdf": lambda f: rv.from_logpdf(f.gamma_logpdf, POSITIVE, args=([2, 5], 3)),
    "args_kink": lambda f: rv.from_pdf(f.moving_kink, (-2, 2), args=([0, 0.7],)),
    "args_black_box": lambda f: rv.from_pdf(opaque(f.black_box_tilted), UNIT, args=([1, -2],)),
    "args_ends": lambda f: rv.from_pdf(f.bell, (0, [1, 2])),
    "args_pdf_truncated_shifted": lambda f: (
        rv.from_pdf(f.gamma_pdf, POSITIVE, args=([2, 4],)).truncate(1, [2, 5]) * 2 - 1
    ),
    "args_cdf": lambda f: rv.from_cdf(f.rate_cdf, POSITIVE, args=([1, 3],)),
    "args_cdf_with_sf_and_pdf": lambda f: rv.from_cdf(
        f.rate_cdf, POSITIVE, args=([1, 3],), sf=f.rate_sf, pdf=f.rate_pdf
    ),
    "args_pmf": lambda f: rv.from_pmf(f.ratio_pmf, args=([0.3, 0.8],)),
    "args_logpmf": lambda f: rv.from_logpmf(f.ratio_logpmf, (0, [5, 30]), args=([0.3, 0.8],)),
    "args_pmf_truncated_shifted": lambda f: (
        rv.from_pmf(f.ratio_pmf, args=([0.3, 0.8],)).truncate(2, 9) + 1
    ),
    "pdf_truncated_to_arrays": lambda f: rv.from_pdf(opaque(f.opaque), UNIT).truncate([0.1, 0.5]),
    "family_pdf": lambda f: tilted_family(f)([1, 1.07]),
    "family_scalar": lambda f: tilted_family(f)(1.05),
    "family_truncated_shifted": lambda f: tilted_family(f)([1, 1.07]).truncate(0.2, 0.7) * 2 + 1,
    "family_uncalled": lambda f: tilted_family(f),
    "family_logpdf_moving_ends": lambda f: rv.family(
        logpdf=f.log_tilted, support=f.up_to, ranges=[(1, 1.1)], tol=TOL
    )([1, 1.07]),
    "family_untraced_ends": lambda f: rv.family(
        f.tilted, support=f.up_to_untraced, ranges=[(1, 1.1)], tol=TOL
    )([1, 1.07]),
    "family_two_parameters": lambda f: rv.family(
        logpdf=f.gamma_logpdf, support=POSITIVE, ranges=[(2, 3), (1, 2)]
    )([2, 2.5], [1.5, 2]),
}
ROUTES = TABLES | CALLING | REFITTING


def tilted_family(f):
    return rv.family(f.tilted, support=UNIT, ranges=[(1, 1.1)], tol=TOL)


def as_lambda(function):
    """A copy that cannot be imported, and whose pickle holds no path of this machine."""
    code = function.__code__.replace(
        co_filename="<string>", co_name="<lambda>", co_qualname="<lambda>"
    )
    return FunctionType(code, {"__name__": "__main__", "math": math, "np": np})


LAMBDAS = SimpleNamespace(
    **{name: as_lambda(f) for name, f in vars(formulas).items() if isinstance(f, FunctionType)}
)
FUNCTIONS = {"importable": formulas, "lambda": LAMBDAS}
# A table leaves its lambda behind and is otherwise the same, so a few of those are enough.
TABLES_OF_LAMBDAS = [
    *("pdf_pole", "pdf_kink", "pdf_black_box", "pdf_truncated", "pdf_shifted", "pdf_one_arg"),
    *("logpdf_heavy", "cdf_with_sf_and_pdf", "cdf_truncated_shifted"),
    *("pmf_halving", "pmf_of_ints", "pmf_truncated_shifted", "logpmf_on_the_line"),
]
CASES = [
    *((name, "importable") for name in ROUTES),
    *((name, "lambda") for name in [*TABLES_OF_LAMBDAS, *CALLING, *REFITTING]),
]


def drawable(made):
    """A family draws only once it has its parameters."""
    return made([1, 1.07]) if callable(made) else made


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, way in CASES:
        path = FOLDER / f"format{format_of(rv.uniform())}_{name}.{way}.pickle"
        # A pickle that a release could have written is never replaced.
        if not path.exists():
            made = ROUTES[name](FUNCTIONS[way])
            path.write_bytes(pickle.dumps((made, draws(drawable(made)).tolist()), protocol=4))
