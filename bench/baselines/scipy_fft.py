"""K times the transpose of G by SciPy's float32 3-D FFT, once a station. Prints one JSON object.

Arguments: the mesh's nx, ny and nz, its cell in metres, the stations, how many of them to time, and the workers.
"""
import json
import sys
import time

import numpy as np
from scipy import fft

nx, ny, nz, cell, stations, timed, workers = map(int, sys.argv[1:])
LENGTH_SCALE = 651.6


def matern32(distance):
    s = np.sqrt(3) * distance / LENGTH_SCALE
    return (1 + s) * np.exp(-s)


box = (nz, ny, nx)
padded = (fft.next_fast_len(2 * nz, real=True), 2 * ny, 2 * nx)
lags = np.ix_(*(cell * np.minimum(np.arange(n), n - np.arange(n)) for n in padded))
spectrum = fft.rfftn(matern32(np.sqrt(sum(lag**2 for lag in lags)))).real.astype(np.float32)
row = np.random.default_rng(0).standard_normal(box, dtype=np.float32)
grid = np.zeros(padded, np.float32)


def product():
    grid[:nz, :ny, :nx] = row
    transform = fft.rfftn(grid, workers=workers)
    transform *= spectrum
    return fft.irfftn(transform, padded, workers=workers)[:nz, :ny, :nx]


def direct(at):
    gaps = np.ix_(*(cell * (np.arange(n) - i) for n, i in zip(box, at)))
    return float((matern32(np.sqrt(sum(gap**2 for gap in gaps))) * row).sum())


answer = product()
cells = [(0, 0, 0), (nz // 2, ny // 3, nx // 2), (nz - 1, ny - 1, nx - 1)]
samples = []
for _ in range(timed):
    start = time.perf_counter()
    product()
    samples.append(stations * (time.perf_counter() - start))
actual, expected = [float(answer[at]) for at in cells], [direct(at) for at in cells]
size = " × ".join(map(str, padded))
print(json.dumps({"size": size, "samples": samples, "actual": actual, "expected": expected}))
