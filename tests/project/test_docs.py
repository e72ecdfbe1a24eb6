"""Runs the code in the manual, the README and the examples."""

import runpy

import numpy as np
import pytest
from pages import PAGES, ROOT

NEEDS = {"rv.plot": "matplotlib", "rv.dask": "dask.array", "to_scipy": "scipy"}


@pytest.mark.parametrize("page", PAGES)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    code = PAGES[page]
    for word, module in NEEDS.items():
        if word in code:
            pytest.importorskip(module, minversion="1.16" if module == "scipy" else None)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.chdir(tmp_path)
    exec(compile(code, page, "exec"), {"__name__": "page"})
    assert all((ROOT / "docs/img" / picture.name).exists() for picture in tmp_path.iterdir())


def test_the_quickstart_finds_the_mean():
    assert runpy.run_path(ROOT / "examples/quickstart.py")["x"].mean() == pytest.approx(
        0.5, abs=1e-3
    )


def test_the_gibbs_sampler_recovers_its_coefficients():
    names = runpy.run_path(ROOT / "examples/probit_gibbs.py")
    assert sum(names["chain"][300:]) / 1200 == pytest.approx(names["truth"], abs=0.3)


def test_the_gibbs_sampler_with_a_non_conjugate_step_recovers_its_parameters():
    names = runpy.run_path(ROOT / "examples/rates_gibbs.py")
    # Three posterior standard deviations.
    assert np.mean(names["chain"][20:], axis=0) == pytest.approx(names["truth"], abs=0.18)
