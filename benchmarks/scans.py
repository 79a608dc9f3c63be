"""Scans: the sharing of a weight, and growth with the number of points."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import cubature_cli as pc

from .scaling import peak_resident
from .timing import best_times

ROUGH_WEIGHT = "abs(sin(3*x) - y)*(hypot(x - 0.3, y) < 0.8)"
WAVE = "cos(k*x + y)"


def waves(weight: str, count: int, times: int = 1) -> None:
    for _ in range(times):
        if not all(result.converged for result in pc.scan(WAVE, weight, params={"k": f"0:2:{count}"})):
            raise RuntimeError(f"a scan against {weight} did not converge")


def _largest_scan() -> int:
    waves("1", 100_000)
    return peak_resident()


def largest_scan_memory() -> float:
    """In GB, in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_largest_scan).result() / 1e9


def measure() -> list[tuple[str, float, float]]:
    building, rough, ten_hundreds, thousand = best_times(
        lambda: pc.integrate(WAVE, ROUGH_WEIGHT, params={"k": 2}),
        lambda: waves(ROUGH_WEIGHT, 100),
        lambda: waves("1", 100, times=10),  # as long as the next: a short run is more often lucky
        lambda: waves("1", 1000),
    )
    hundred = ten_hundreds / 10
    return [
        ("a scan of 100 against a rough w / building w, and the scan alone", rough / (building + hundred), 2),
        ("a scan of 1,000 points / one of 100", thousand / hundred, 12),
        ("GB of memory for a scan of 100,000 points", largest_scan_memory(), 1),
    ]


if __name__ == "__main__":
    for name, found, target in measure():
        print(f"{name}: {found:.3g} (at most {target})")
