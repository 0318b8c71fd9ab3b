"""Prints how far green.h5 is from what is known about it: green.py CHECK DIR."""
import sys
import tomllib

import h5py
import numpy as np

check, folder = sys.argv[1:]
file = h5py.File(folder + "/green.h5")
with open(folder + "/run.toml", "rb") as text:
    run = tomllib.load(text)


def distance(a, b):
    assert a.shape == np.shape(b), (a.shape, np.shape(b))
    return np.abs(a - b).max()


def function(h, f):
    levels, vectors = np.linalg.eigh(h)
    return vectors * f(levels) @ vectors.conj().T


def has_branch(group):
    if run["method"]["name"] in ("kbe", "dmft") and "beta" in run["initial"]:
        return True
    assert group["ntau"][0] == 0 and np.isnan(group["tv"][:]).all() and np.isnan(group["mat"][:]).all()
    return False


def free(group, before, after):
    """Electrons without interaction, after a quench, evolving with H - mu N."""
    for name in "nt", "ntau", "sig", "size1", "size2", "element_size":
        assert group[name].shape == (1,) and group[name].dtype == np.int32
    nt, ntau, dt, beta, mu = (group[name][0] for name in ("nt", "ntau", "dt", "beta", "mu"))
    assert (beta, mu, group["sig"][0]) == (run["initial"]["beta"], run["initial"]["mu"], -1)
    assert abs(nt * dt - run["time"]["t_max"]) < 1e-12 and group["element_size"][0] == before.size
    u = [function(after, lambda e: np.exp(-1j * (e - mu) * i * dt)) for i in range(nt + 1)]
    # <c+(tau) c>, which is the density matrix at tau = 0
    filled = [function(before, lambda e: np.exp((e - mu) * tau) / (1 + np.exp(beta * (e - mu)))) for tau in np.linspace(0, beta, ntau + 1)]
    errors = [
        distance(group["ret"][:], [-1j * u[i - j] for i in range(nt + 1) for j in range(i + 1)]),
        distance(group["les"][:], [1j * u[i] @ filled[0] @ u[j].conj().T for j in range(nt + 1) for i in range(j + 1)]),
    ]
    if has_branch(group):
        errors.append(distance(group["mat"][:], [-f for f in reversed(filled)]))
        errors.append(distance(group["tv"][:], [1j * u[i] @ f for i in range(nt + 1) for f in filled]))
    return errors


def cluster():
    h = np.array([[complex(str(v).replace("i", "j")) for v in row] for row in run["model"]["h"]])
    up, quench = np.diag(run["model"]["onsite_up"]), np.diag([run["drive"][0]["value"], 0, 0])
    return free(file["G"], h + up, h + up + quench) + free(file["G_down"], h, h + quench)


def crystal():
    points, errors = [file[f"G_k{k + 1}"] for k in range(run["model"]["k_points"])], []
    for group in points:
        k = group["k"][:].reshape(1, 1)
        errors += free(group, -2 * np.cos(k), -2 * np.cos(k - run["drive"][0]["value"]))
    return errors + [distance(file["G"][name][:], np.mean([g[name][:] for g in points], axis=0)) for name in ("mat", "ret", "les", "tv")]


def sums():
    """Any run has the densities of its table, and the jumps that the anticommutator demands."""
    table, errors = np.genfromtxt(folder + "/observables.csv", delimiter=",", names=True), []
    spins = [file["G"], file.get("G_down", file["G"])]
    one, diagonal = np.eye(file["G/size1"][0]), [i * (i + 3) // 2 for i in range(len(table))]
    for i in range(len(one)):
        errors.append(distance(sum(g["les"][diagonal, i, i] for g in spins), 1j * table[f"n_{i + 1}"]))
    for g in file.values():
        errors.append(np.abs(g["ret"][diagonal] + 1j * one).max())
        if has_branch(g):
            errors.append(distance(g["mat"][0] + g["mat"][-1], -one))
            # A kick turns the density matrix, and keeps its eigenvalues.
            errors.append(distance(np.linalg.eigvalsh(-g["mat"][-1]), np.linalg.eigvalsh(-1j * g["les"][0])))
    return errors


print(np.max({"cluster": cluster, "crystal": crystal, "sums": sums}[check]()))
