"""Run every benchmark. Exits with status 1 if a target is missed."""

import sys

from tabulate import tabulate

from . import commands, easy, peers, proofs, race, rough, samples_estimate, samples_file, scaling, scans


def main() -> int:
    at_least = rough.measure() + peers.measure() + easy.measure()
    at_most = commands.measure() + samples_file.measure() + samples_estimate.measure() + scans.measure()
    at_most += scaling.measure()
    for floors, ceilings in (proofs.measure(), race.measure()):
        at_least, at_most = at_least + floors, at_most + ceilings
    rows = [
        (name, f"{found:.3g}", f"at least {target:g}", found >= target) for name, found, target in at_least
    ]
    rows += [
        (name, f"{found:.3g}", f"at most {target:g}", found <= target) for name, found, target in at_most
    ]
    shown = [(*row[:3], "met" if row[3] else "MISSED") for row in rows]
    print(tabulate(shown, ["Measure", "Found", "Target", ""], "github", disable_numparse=True))
    return int(not all(row[3] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
