"""The same posteriors in Stan, through R's rstan."""

import json
import subprocess
from pathlib import Path

import numpy as np

MODELS = Path(__file__).parent / "stan"


def sample(errors: str, data: dict, folder: Path) -> tuple[dict[str, np.ndarray], float, int, float]:
    """The median run of five: its draws, its chains' seconds by Stan's clock, and its divergences.

    Last come the seconds of compiling. Stan's clock leaves out R, and the handling of the draws.
    """
    given, result = folder / "data.json", folder / "result.json"
    given.write_text(json.dumps({"N": len(data["log_S"])} | {k: list(v) for k, v in data.items()}))
    subprocess.run(["Rscript", MODELS / "sample.R", MODELS / f"{errors}.stan", given, result], check=True)
    answer = json.loads(result.read_text())
    run = sorted(answer["runs"], key=lambda run: run["seconds"])[len(answer["runs"]) // 2]
    draws = {name: np.array(values) for name, values in run["draws"].items()}
    return draws, run["seconds"], run["divergences"], answer["compiling"]
