"""The code and figures on docs/library.md and docs/choosing-a-filter.md are true."""

import re
import runpy
import subprocess
import sys

import pytest
from pages import ROOT, page, run_python

from estimator_nodes import filters, models


def test_the_library_page_runs_and_its_assertions_hold():
    assert isinstance(run_python("library")["density"], filters.DensityTree)


def test_the_library_page_names_all_that_is_public_and_nothing_that_is_missing():
    text = page("library")
    assert [name for name in filters.__all__ + models.__all__ if not re.search(rf"\b{name}\b", text)] == []
    for owner, name in re.findall(r"`(\w+)\.(\w+)`", text):
        if owner in filters.__all__ or owner == "models":
            assert hasattr(models if owner == "models" else getattr(filters, owner), name)


@pytest.mark.parametrize("package", [filters, models])
def test_every_public_name_imports_and_is_known_to_type_checkers(package):
    source = (ROOT / package.__file__).read_text("utf-8")
    for name in package.__all__:
        assert getattr(package, name) is not None
        assert name.islower() or f"{name} as {name}" in source
    assert not hasattr(package, "Unheard")


def test_the_packages_and_their_light_modules_import_no_numba():
    modules = "estimator_nodes.filters, estimator_nodes.models.transform, estimator_nodes.models.grid"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('numba' in sys.modules)"], check=True
    )


def test_the_stereo_table_and_plot_come_from_the_pages_code():
    variables = run_python("choosing-a-filter")
    figure = runpy.run_path(str(ROOT / "tools" / "plot_stereo.py"))["draw"](variables)
    titles = {panel.get_title("left") for panel in figure.axes}
    for name, belief in variables["beliefs"].items():
        found = belief if isinstance(belief, filters.Gaussian) else belief.moments()
        assert f"| {name} | {found.mean[0]:.2f} | {found.covariance[0, 0]:.2f} |" in page("choosing-a-filter")
        assert f"{name}: {found.mean[0]:.2f} m" in titles


def test_the_api_reference_is_up_to_date():
    written = runpy.run_path(str(ROOT / "tools" / "write_api.py"))["page"]()
    assert page("api") == written, "run python tools/write_api.py"
