"""The same posteriors in JAGS, through its command line."""

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

MODELS = Path(__file__).parent / "jags"
WATCHED = ("log_alpha", "beta", "sigma_process")
# Burn-in and kept iterations for each chain: enough for an effective sample of several hundred at least.
LENGTHS = {
    "independent": (1000, 5000),
    "shared": (1000, 5000),
    "catch": (1000, 10_000),
    "age": (3000, 15_000),
}


def dump(values: dict) -> str:
    lines = []
    for name, value in values.items():
        numbers = "c(" + ",".join(map(repr, np.ravel(value, order="F").tolist())) + ")"
        shape = ",".join(map(str, np.shape(value)))
        lines.append(
            f'"{name}" <- ' + (f"structure({numbers}, .Dim=c({shape}))" if np.ndim(value) > 1 else numbers)
        )
    return "\n".join(lines) + "\n"


def starting_values(errors: str, data: dict) -> str:
    start = {"log_alpha": 1.0, "beta": 1.0, "sigma_process": 0.5}
    if errors in ("catch", "age"):
        run = np.logaddexp(data["log_S"], data["log_C"])
        start |= {"U": np.exp(data["log_C"] - run), "y": run}
    if errors == "catch":
        start["U"][0] = start["y"][0] = np.nan
    if errors == "age":
        start["y"] = np.pad(run, (0, data["A"] - 1), mode="edge")
        start["g"] = np.tile(20 * data["aged"].sum(axis=0) / data["aged"].sum(), (len(start["y"]), 1))
    return dump(start).replace("nan", "NA")


def sample(errors: str, data: dict) -> dict[str, np.ndarray]:
    """Four chains, two at a time."""
    burn, keep = LENGTHS[errors]

    def chain(number: int) -> np.ndarray:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            body = (MODELS / "curve.txt").read_text() + (MODELS / f"{errors}.txt").read_text()
            (folder / "model").write_text(f"model {{\n{body}}}\n")
            (folder / "data").write_text(
                dump(data | ({"zero": 0 * data["log_S"]} if errors == "age" else {}))
            )
            seed = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {number + 1}\n'
            (folder / "start").write_text(starting_values(errors, data) + seed)
            script = ['model in "model"', 'data in "data"', "compile", "parameters in start", "initialize"]
            script += [f"adapt {burn}", *(f"monitor {name}" for name in WATCHED), f"update {keep}", "coda *"]
            (folder / "script").write_text("\n".join(script) + "\n")
            done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True, check=False)
            if not (folder / "CODAchain1.txt").exists():
                raise RuntimeError(done.stdout + done.stderr)
            return np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(len(WATCHED), keep)

    with ThreadPoolExecutor(2) as pool:
        return dict(zip(WATCHED, np.stack(list(pool.map(chain, range(4))), axis=1), strict=True))
