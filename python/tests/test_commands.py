import json
import os
import pickle
import signal
import warnings
from pathlib import Path

import exact
import numpy as np
import pytest

import sgs
from sgs import dn, hop, n, up

ANDERSON = {"kind": "anderson", "length": 20, "U": 1.0, "gamma": 0.2}


def test_operators_give_the_preset_and_results_are_arrays():
    h = n(0, up) * n(0, dn) - n(0) / 2 - np.sqrt(0.2) * hop(0, 1) - sum(hop(r, r + 1) for r in range(1, 19))
    measure = {"spin_correlation": True, "operators": {"d": n(0, up) * n(0, dn), "i": 1j * n(0)}}
    result = sgs.solve({"model": {"hamiltonian": h}, "measure": measure})
    assert result.energy == pytest.approx(sgs.solve({"model": ANDERSON}).energy, abs=2e-6)
    assert result.spin_correlation.shape == (20,)
    assert result.spin_correlation[0] == pytest.approx(0.75 * (result.operators.i.imag - 2 * result.operators["d"]))
    assert result.operators.i == pytest.approx(1j, abs=1e-3)
    assert "&lt;svg" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).history[-1].energy == result.history[-1].energy


def test_a_long_sum_is_not_nested():
    assert str(sum(hop(r, r + 1) for r in range(50_000))).count(" + ") == 49_999


@pytest.mark.parametrize("seed", range(3))
def test_a_matrix_and_a_tensor_match_exact_diagonalisation(seed):
    h, u = exact.random_problem(seed, modes=8, interacting=4)
    lowest = np.linalg.eigvalsh(exact.hamiltonian(h, u))[0]
    written = sgs.hopping(h, spin_orbitals=True) + sgs.coulomb(u, spin_orbitals=True)
    for model in [sgs.matrix_model(h, u, spin_orbitals=True), {"hamiltonian": written}]:
        assert sgs.solve({"model": model}).energy == pytest.approx(lowest, abs=3e-6)


def test_kanamoris_interaction_is_that_of_its_tensor():
    u = np.zeros((2, 2, 2, 2))
    for a, b in [(0, 1), (1, 0)]:
        u[a, a, a, a], u[a, b, a, b], u[a, b, b, a], u[a, a, b, b] = 2, 1.2, 0.4, 0.4
    h = exact.random_problem(5, modes=4, interacting=1)[0].real - np.diag([2, 2, 0, 0])
    energies = [sgs.solve({"model": sgs.matrix_model(h, v)}).energy for v in [u, sgs.kanamori(2, 2, 0.4)]]
    assert energies[0] == pytest.approx(energies[1], abs=3e-6)


def test_a_file_is_solved_resumed_and_loaded(tmp_path):
    job = tmp_path / "a job.toml"
    job.write_text('model = { kind = "anderson", length = 20, U = 1, gamma = 0.2 }')
    result = sgs.solve(job, tmp_path / "out")
    assert sgs.solve(str(job), tmp_path / "out", resume=True).energy <= result.energy + 1e-12
    content = json.loads((tmp_path / "out/result.json").read_text())
    for source in [tmp_path / "out", tmp_path / "out/result.json", content]:
        assert sgs.load(source).energy == content["energy"]
    with pytest.raises(sgs.InputError, match="overwrite"):
        sgs.solve({"model": {**ANDERSON, "U": 2}}, tmp_path / "out")


@pytest.mark.parametrize("job, cause", [
    ({"model": {**ANDERSON, "gama": 1}}, "^[^/]*gama"),
    ({"model": {**ANDERSON, "U": 1j}}, "U cannot be a complex"),
    ({"model": {**ANDERSON, "kind": 'a"\n[b'}}, "kind"),
    ({"model": {"hamiltonian": sgs.cdag(0, up) * sgs.c(1, up)}}, "Hermitian"),
    ("no such job.toml", "no such job"),
])
def test_bad_input_raises_its_cause(job, cause):
    with pytest.raises(sgs.InputError, match=cause):
        sgs.solve(job)


def test_a_run_that_stops_short_warns_at_the_callers_line():
    with pytest.warns(sgs.SolverWarning, match="stopped short") as caught:
        result = sgs.solve({"model": ANDERSON, "solver": {"max_rank": 1}})
    assert not result.converged
    assert caught[0].filename == __file__


def test_a_sweep_gives_columns_and_points():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = sgs.sweep({"model": ANDERSON, "sweep": {"U": np.linspace(0.5, 1, 2)}})
    assert list(result.U) == [0.5, 1] and result.converged.all()
    assert [point.energy for point in result.points] == list(result.energy)


def test_dmft_gives_a_loop_or_a_branch():
    table = {"U": 1, "resolution": 0.02, "tolerance": 0.01}
    result = sgs.dmft({"dmft": table})
    assert result.phase == "metal"
    assert result.orbitals[0].double_occupancy == pytest.approx(0.1668, abs=1e-3)
    branch = sgs.sweep({"dmft": table, "sweep": {"U": [0, 1]}})
    assert branch.double_occupancy == pytest.approx([0.25, result.double_occupancy], abs=1e-3)
    assert isinstance(result, sgs.DmftResult) and result.ligands == []
    assert branch.energy[0] == pytest.approx(-4 / (3 * np.pi), abs=branch.energy_error[0])


def test_dmft_gives_the_sites_and_the_ligands_of_a_cell():
    file = Path(__file__).parents[2] / "examples/dmft/charge-transfer_hr.dat"
    table = {"lattice": "wannier90", "file": file, "sites": [[0]], "U": 0, "filling": 5, "moments": [0.5]}
    with pytest.warns(sgs.SolverWarning, match="was lost"):
        result = sgs.dmft({"dmft": {**table, "resolution": 0.005, "tolerance": 0.01}})
    (site,), ligand = result.sites, result.ligands[0]
    assert isinstance(site, sgs.Site) and isinstance(ligand, sgs.Ligand) and site.moment_lost
    assert site.occupations[0] + 2 * ligand.filling == pytest.approx(result.filling, abs=1e-9)
    assert abs(result.filling - 5) <= result.filling_error < 5e-3
    curve = ligand.spectral_up
    assert curve.value.sum() * (curve.omega[1] - curve.omega[0]) == pytest.approx(1, abs=0.03)


@pytest.mark.skipif(os.name == "nt", reason="it needs signals")
def test_ctrl_c_keeps_the_results_so_far():
    lines = []

    def interrupt_once(line):
        lines.append(line)
        if len(lines) == 2:
            signal.default_int_handler(signal.SIGINT, None)

    job = {"model": {"kind": "kondo", "channels": 2, "length": 30, "J": 1}, "solver": {"tolerance": 1e-11}}
    with pytest.raises(KeyboardInterrupt) as caught:
        sgs.solve(job, progress=interrupt_once)
    assert not caught.value.result.finished
    assert caught.value.result.energy < 0
