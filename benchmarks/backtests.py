"""The rolling backtest of docs/comparing.md: FOU(1) against HAR, on stocks and on indices."""

import sys

import numpy as np
import pandas as pd
from timing import real_file, run_chosen

import jaxfou

OPTIONS = {"p": 1, "method": "bayes", "arma": (0, 0), "window": 500, "refit": 20, "log": True}
OPTIONS |= {"back_transform": True}


def backtest(file: str, power: float = 1.0) -> None:
    ratios, frame = {}, pd.read_csv(real_file(file) or sys.exit(), index_col=0)
    for name, column in frame.items():
        x = column[column > 0].to_numpy() ** power
        table = jaxfou.compare(x, len(x) - 500, horizon=(1, 5, 20), progress=False, **OPTIONS)
        errors = table["rmse"].unstack()
        ratios[name] = errors["FOU(1)"] / errors["HAR"]
        print(name, np.round(ratios[name].to_numpy(), 4), flush=True)
    table = pd.DataFrame(ratios).T
    print(table.agg(["median", "min", "max"]).round(3), "\nWins:", (table < 1).sum().to_dict())


def stocks() -> None:
    backtest("risklab_volatility.csv")


def indices() -> None:
    backtest("oxfordman_rk_panel.csv", 0.5)  # variances, as volatilities


if __name__ == "__main__":
    run_chosen(stocks, indices)
