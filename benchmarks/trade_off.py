"""The time that the mixed-stock trade-off takes once the stocks are fitted: python benchmarks/trade_off.py"""

import time

import bayes_sr as sr
from bayes_sr.analysis.advice.result import Advice

if __name__ == "__main__":
    stock = sr.load_dataset("simulated_sockeye")
    for kind, result in (
        ("fits", sr.fit(stock, progress=False)),
        ("advice", sr.advise(stock, progress=False)),
    ):
        for count in (20, 80):
            # Copies that remember nothing, so that each costs what another stock would.
            results = {
                f"simulated {i}": Advice(result.models.stock, result.models, [])
                if kind == "advice"
                else sr.Fit(result.sampled)
                for i in range(count)
            }
            start = time.process_time()
            sr.mixed_stock(results)
            print(f"{count} stocks' {kind}: {time.process_time() - start:.2f} CPU s")
