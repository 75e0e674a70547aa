"""A DMFT loop of one's own: the Hubbard model on the square lattice, with SGS as its impurity solver."""

import numpy as np

import sgs

U, t, beta = 4.0, 1.0, 100.0
iw = 1j * np.pi / beta * (2 * np.arange(1000) + 1)
k = np.pi * (np.arange(64) + 0.5) / 64
bands = (-2 * t * (np.cos(k)[:, None] + np.cos(k))).ravel()
mu = U / 2

solver = sgs.ImpuritySolver(U * sgs.n(0, sgs.up) * sgs.n(0, sgs.dn))
sigma = np.full_like(iw, U / 2)
for iteration in range(30):
    local = np.mean(1 / ((iw + mu - sigma)[:, None] - bands), axis=1)
    solution = solver.solve(iw, delta=iw + mu - sigma - 1 / local, levels=-mu)
    change = abs(solution.self_energy - sigma).max()
    sigma = solution.self_energy
    weight = 1 / (1 - sigma[0].imag / iw[0].imag)
    print(f"iteration {iteration}: Z = {weight:.4f}, n = {2 * solution.density_matrix.real:.4f}, change {change:.0e}")
    if change < 1e-3:
        break
else:
    raise SystemExit("the loop did not converge")

spectra = solver.spectra(-8, 8, 161)
print("A(0) =", spectra.spectral[80], "+-", spectra.g_error[80] / np.pi)
