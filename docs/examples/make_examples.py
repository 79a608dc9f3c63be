"""Write the example files beside this script. Each samples a known field, so its true mean is known."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def wafers() -> str:
    """Two wafers of 49 sites, as a film-thickness gauge saves them. True means: 102 and 99 nm."""
    counts = (1, 8, 16, 24)
    sites = np.concatenate(
        [49 * ring * np.exp(2j * np.pi * np.arange(n) / n) for ring, n in enumerate(counts)]
    )
    lines = ["Recipe,Oxide 100 nm", "Tool,Example", ""]
    for slot, bowl in ((1, 4.0), (2, -2.0)):
        thickness = 100 + bowl * abs(sites / 147) ** 2 + 0.5 * sites.real / 147
        lines += [f"Slot,{slot}", "Site #,X (mm),Y (mm),Thickness (nm)"]
        for number, (site, value) in enumerate(zip(sites.round(2) + 0, thickness, strict=True), 1):
            lines.append(f"{number},{site.real:g},{site.imag:g},{value:.2f}")
        lines.append("")
    return "\n".join(lines)


def lot() -> str:
    """Two tests on two wafers, with a test in each row. True means: 52 and 54 ps; 796 and 806 mV."""
    lines = ["wafer,x,y,test,reading,unit"]
    for wafer, delay, supply in (("W1", 50, 800), ("W2", 52, 810)):
        for x, y in ((x, y) for x in range(-2, 3) for y in range(-2, 3) if x**2 + y**2 <= 4):
            lines.append(f"{wafer},{x},{y},delay,{delay + x**2 + y**2},ps")
            lines.append(f"{wafer},{x},{y},supply,{supply - 2 * (x**2 + y**2) + x},mV")
    return "\n".join(lines) + "\n"


def rake() -> str:
    """Five rings of eight probes round a hub of 60 mm, in a duct of 200 mm. True mean: 98.82 kPa."""
    lines = ["Radius [mm];Angle [°];Total pressure [kPa]"]
    for radius in (74, 102, 130, 158, 186):
        for angle in range(0, 360, 45):
            pressure = 101 - 4 * (radius / 200) ** 2 + 1.5 * radius / 200 * np.cos(np.radians(angle - 30))
            is_dead = (radius, angle) == (130, 225)
            lines.append(f"{radius};{angle};" + ("" if is_dead else f"{pressure:.2f}".replace(".", ",")))
    return "\n".join(lines) + "\n"


def wake() -> str:
    """3 + exp(−r²) + 0.5·r·cos φ + 0.3·r²·sin 2φ as a matrix. True mean: 4 − 1/e."""
    degrees = np.arange(0, 360, 30)
    phi = np.radians(degrees)
    lines = ["\t".join(["r\\angle", *map(str, degrees)])]
    for r in np.arange(1, 9) / 8:
        ring = 3 + np.exp(-(r**2)) + 0.5 * r * np.cos(phi) + 0.3 * r**2 * np.sin(2 * phi)
        lines.append("\t".join([f"{r:g}", *(f"{value:.5f}" for value in ring)]))
    return "\n".join(lines) + "\n"


def pipe() -> str:
    """Laminar flow in a heated pipe, along one radius. True means of T: 320 K by area, 313.33 K by flow."""
    lines = ["r (mm),rho,u (m/s),T (K)"]
    for r in np.linspace(0, 1, 11):
        lines.append(f"{25 * r:g},1.2,{2 * (1 - r**2):.2f},{300 + 40 * r**2:.1f}")
    return "\n".join(lines) + "\n"


def spot() -> str:
    """A Gaussian spot of σ = 3 pixels. Of its 100,000 counts, the share within R is 1 − exp(−R²/18)."""
    squares = np.arange(-12, 13) ** 2
    counts = 100_000 * np.exp(-(squares[:, None] + squares) / 18) / (18 * np.pi)
    return "".join(" ".join(f"{count:4.0f}" for count in row) + "\n" for row in counts)


EXAMPLES = {
    "wafers.csv": wafers,
    "lot.csv": lot,
    "rake.csv": rake,
    "wake.tsv": wake,
    "pipe.csv": pipe,
    "spot.txt": spot,
}

if __name__ == "__main__":
    for name, make in EXAMPLES.items():
        (HERE / name).write_text(make(), encoding="utf-8", newline="\n")
