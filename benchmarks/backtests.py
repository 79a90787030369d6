"""The rolling backtests of docs/comparing.md, on panels of daily realized volatility."""

import sys
from pathlib import Path

import pandas as pd
from timing import ratio, real_file, run_chosen

import jaxfou

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "joint_backtest.csv"
WINDOW = 500
OPTIONS = {"p": 1, "method": "bayes", "arma": (0, 0), "window": WINDOW, "refit": 20, "log": True}
OPTIONS |= {"back_transform": True, "horizon": (1, 5, 20), "joint": True}
PAIRS = [
    ("FOU(1)", "HAR"),
    ("joint FOU(1)", "HAR"),
    ("factor HAR", "HAR"),
    ("joint FOU(1)", "FOU(1)"),
    ("joint FOU(1)", "factor HAR"),
]


def read(file: str) -> pd.DataFrame:
    return pd.read_csv(real_file(file) or sys.exit(), index_col=0, parse_dates=True)


def report(table: pd.DataFrame) -> None:
    squares = table["rmse"].unstack() ** 2
    for model, rival in PAIRS:
        print(f"Squared error of {model} / {rival}")
        for horizon, ratios in (squares[model] / squares[rival]).groupby("horizon"):
            losses = ratios[ratios > 1].droplevel("horizon").round(3).to_dict()
            print(f"  {horizon:>2}: mean {ratios.mean():.3f}, {(ratios < 1).sum()} wins; {losses}")
    coverage = table["coverage"].xs("joint FOU(1)", level="model").groupby("horizon")
    print("Coverage of joint FOU(1)", coverage.agg(["min", "mean", "max"]).round(3), sep="\n")
    print(table.attrs["rotations"], flush=True)


def backtest(frame: pd.DataFrame) -> pd.DataFrame:
    report(table := jaxfou.compare(frame, len(frame) - WINDOW, **OPTIONS))
    return table


def stocks() -> None:
    """On the days that all seven have."""
    errors = backtest(read("risklab_volatility.csv").dropna())["rmse"].unstack()["joint FOU(1)"]
    expected = pd.read_csv(REFERENCE, index_col=[0, 1])["joint_rmse"]
    ratio("largest % from dense algebra", 100 * (errors / expected - 1).abs().max(), "1 or less")


def vix() -> None:
    backtest(read("spx_and_vix.csv").dropna())


def indices() -> None:
    """With every holiday, late start and hole. The file has variances, and four are negative."""
    variances = read("oxfordman_rk_panel.csv")
    backtest(variances.where(variances > 0) ** 0.5)


if __name__ == "__main__":
    run_chosen(stocks, vix, indices)
