"""The textbook posterior in float64, for a mesh of cubes and a Matérn 3/2 prior. It shares no code with the engine.

Reads the problem as JSON on standard input, and prints its mean, std and nll as JSON.
It holds K times the transpose of G, which is 8 bytes for each cell and station.
"""
import json
import sys
from itertools import product

import numpy as np
from scipy import fft, linalg, sparse

MILLIGALS = 6.6743e-6  # the gravitational constant, for metres and kg/m³
BATCH = 32
COLUMNS = 4096

problem = json.load(sys.stdin)
origin, stations, values = (np.array(problem[key], float) for key in ("origin", "stations", "values"))
cell, noise, prior, (nx, ny, nz) = (problem[key] for key in ("cell", "noise", "prior", "shape"))
i, j, k = np.array(problem["cells"]).T
count, cells = len(stations), len(i)

# A prism's gravity is a signed sum over its corners, and neighbours share corners.
offsets = np.array(list(product((0, 1), repeat=3)))
corners, place = np.unique((np.c_[i, j, k][:, None] + offsets).reshape(-1, 3), axis=0, return_inverse=True)
signs = np.tile(np.prod(2 * offsets - 1, axis=1), cells).astype(float)
corner_sum = sparse.csr_matrix((signs, (np.repeat(np.arange(cells), 8), place.ravel())))


def gravity_row(station):
    x, y, z = (origin - station + cell * corners).T
    r = np.sqrt(x * x + y * y + z * z)
    terms = x * np.arcsinh(y / np.hypot(x, z)) + y * np.arcsinh(x / np.hypot(y, z))
    return MILLIGALS * (corner_sum @ (terms - abs(z) * np.arctan2(x * y, abs(z) * r)))


padded = (2 * nx, 2 * ny)
lags = np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in padded), np.arange(nz))
s = np.sqrt(3 * sum(lag**2 for lag in lags)) * cell / prior["lengthScale"]
spectrum = prior["std"] ** 2 * fft.rfft2((1 + s) * np.exp(-s), axes=(0, 1)).real
layer_gaps = abs(np.subtract.outer(range(nz), range(nz)))
between_layers = np.ascontiguousarray(spectrum.swapaxes(0, 1)[:, :, layer_gaps])


def times_covariance(rows):
    box = np.zeros((nx, ny, nz, len(rows)))
    box[i, j, k] = rows.T
    half = fft.rfft(box, 2 * ny, axis=1, workers=-1)
    # One frequency of y at a time, so that the padded arrays stay small.
    for ky in range(ny + 1):
        waves = between_layers[ky] @ fft.fft(half[:, ky], 2 * nx, axis=0).view(float)
        half[:, ky] = fft.ifft(waves.view(complex), axis=0)[:nx]
    return fft.irfft(half, 2 * ny, axis=1, workers=-1)[i, j, k].T


cross, covariance, residuals = np.empty((count, cells)), np.zeros((count, count)), values.copy()
for first in range(0, count, BATCH):
    end = min(count, first + BATCH)
    rows = np.array([gravity_row(station) for station in stations[first:end]])
    cross[first:end] = times_covariance(rows)
    covariance[first:end, :end] = rows @ cross[:end].T
    residuals[first:end] -= prior["mean"] * rows.sum(axis=1)

factor = linalg.cholesky(covariance + noise**2 * np.eye(count), lower=True)
z = linalg.solve_triangular(factor, residuals, lower=True)
mean, std = [], []
for first in range(0, cells, COLUMNS):
    whitened = linalg.solve_triangular(factor, cross[:, first : first + COLUMNS], lower=True)
    mean += (prior["mean"] + z @ whitened).tolist()
    std += np.sqrt(prior["std"] ** 2 - (whitened**2).sum(axis=0)).tolist()
nll = np.log(np.diag(factor)).sum() + (z @ z + count * np.log(2 * np.pi)) / 2
print(json.dumps({"mean": mean, "std": std, "nll": nll}))
