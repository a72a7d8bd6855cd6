"""K times the transpose of G by float32 BLAS, a block of K's rows at a time. The blocks are given free.

Arguments: the cells, the stations, the rows in a block, and how many blocks to time. Prints one JSON object.
"""
import json
import sys
import time

import numpy as np

cells, stations, rows, timed = map(int, sys.argv[1:])
random = np.random.default_rng(0)
block = random.random((rows, cells), dtype=np.float32)
operator = random.random((cells, stations), dtype=np.float32)

actual = (block @ operator)[[0, -1], -1].tolist()
expected = (block[[0, -1]].astype(float) @ operator[:, -1].astype(float)).tolist()
samples = []
for _ in range(timed):
    start = time.perf_counter()
    block @ operator
    samples.append(cells / rows * (time.perf_counter() - start))
print(json.dumps({"size": f"{cells:,} cells", "samples": samples, "actual": actual, "expected": expected}))
