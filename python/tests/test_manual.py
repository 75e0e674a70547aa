"""The code blocks of a page run in order, as one program."""

import pathlib
import re
import runpy

import pytest

import sgs

ROOT = pathlib.Path(__file__).resolve().parents[2]


@pytest.mark.filterwarnings("error::sgs.SolverWarning")
@pytest.mark.parametrize("page", ["README.md", "python/README.md", "docs/python.md", "docs/tutorial.md"])
def test_a_page_runs_without_a_warning(page, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    exec("\n".join(blocks), {})
    assert capsys.readouterr().out


def test_the_example_loop_converges_to_the_metal_of_the_built_in_loop():
    names = runpy.run_path(str(ROOT / "examples/python/dmft_loop.py"))
    assert names["solution"].density_matrix == pytest.approx(0.5, abs=1e-3)
    lowest = names["iw"][0].imag
    built_in = sgs.dmft({"dmft": {"lattice": "square", "half_bandwidth": 4, "U": 4, "resolution": lowest / 4}})
    assert names["weight"] == pytest.approx(built_in.quasiparticle_weight, abs=0.005)
