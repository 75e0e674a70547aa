"""The solver among threads, forks and locales, and after its Python has gone."""

import concurrent.futures
import os
import pathlib
import pickle
import select
import subprocess
import sys

import numpy as np
import pytest

import sgs

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")

OMEGA = np.pi / 20 * (2 * np.arange(100) + 1)
PRELUDE = f"""
import os, sys
sys.path.insert(0, {str(pathlib.Path(sgs.__file__).parents[1])!a})
import numpy as np, sgs
omega = np.pi / 20 * (2 * np.arange(100) + 1)
solver = sgs.ImpuritySolver(sgs.kanamori(1, 2))
def filling(level): return round(2 * float(solver.solve(omega, delta=0 * omega, levels=level).density_matrix.real))
"""

# The wait is long enough never to end a sound run, and only keeps a hang from stopping the suite.
PATIENCE = 120


def run(script, **settings):
    command = [sys.executable, "-c", PRELUDE + script]
    return subprocess.run(command, env={**os.environ, **settings}, timeout=PATIENCE, stdout=subprocess.PIPE).stdout


def test_threads_take_turns_and_each_gets_its_own_spectra():
    solver = sgs.ImpuritySolver(sgs.kanamori(1, 2))

    def peak(level):
        solver.solve(OMEGA, delta=0 * OMEGA, levels=level)
        spectra = solver.spectra(0, 2, 21, broadening=0.1)
        return spectra.omega[spectra.spectral.argmax()]

    levels = [0.3, 0.8, 1.2, 1.7]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(peak, levels)) == pytest.approx(levels)
    assert not pickle.loads(pickle.dumps(solver)).solve(OMEGA, delta=0 * OMEGA, levels=1).continued


@posix
def test_a_forked_child_solves_by_itself_and_leaves_what_is_its_parents():
    assert run("""
result = sgs.solve({"model": {"kind": "anderson", "length": 2, "U": 0, "gamma": 0.2}})
filling(1)
if os.fork() == 0:
    sys.exit(filling(-3))
print(os.waitstatus_to_exitcode(os.wait()[1]), result.path.is_dir())
print(solver.solve(omega, delta=0 * omega, levels=1).continued)
""").split() == [b"2", b"True", b"True"]


@posix
def test_a_temporary_folder_may_have_any_letters_in_any_locale(tmp_path):
    folder = os.fsdecode(os.fsencode(tmp_path) + "/Jürgen 物理".encode())
    os.mkdir(folder)
    assert run("print(filling(-1))", TMPDIR=folder, LC_ALL="en_US.ISO-8859-1", PYTHONUTF8="0").strip() == b"1"


@posix
def test_the_program_ends_with_a_python_that_is_killed_though_a_fork_lives_on(tmp_path):
    """The program alone holds a named pipe, which shows when it has ended."""
    import sgs_program
    os.mkfifo(tmp_path / "alive")
    wrapper = tmp_path / "sgs"
    wrapper.write_text(f'#!/bin/sh\nexec "{sgs_program.path()}" "$@" 7>"{tmp_path}/alive"\n')
    wrapper.chmod(0o755)
    script = PRELUDE + """
def killed(line):
    if os.fork() == 0:
        sys.stdin.read()
        os._exit(0)
    os.kill(os.getpid(), 9)
model = {"kind": "kanamori", "orbitals": 5, "length": 500, "U": 2, "J": 0.3, "gamma": 0.2}
sgs.solve({"model": model, "solver": {"tolerance": 1e-12, "time_limit": 600}}, threads=1, progress=killed)
"""
    settings = {**os.environ, "SGS_PROGRAM": str(wrapper), "TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], env=settings, stdin=subprocess.PIPE) as python:
        with open(tmp_path / "alive") as alive:
            assert python.wait(PATIENCE) == -9
            assert select.select([alive], [], [], PATIENCE)[0]
