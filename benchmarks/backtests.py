"""The rolling backtests of docs/comparing.md, on panels of daily realized volatility."""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from timing import ratio, real_file, run_chosen, run_python

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "joint_backtest.csv"
WINDOW = 500
FLAGS = f"--joint --all-columns --p 1 --method bayes --arma 0,0 --window {WINDOW} --log"
FLAGS += " --back-transform --horizon 1,5,20"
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


def backtest(frame: pd.DataFrame, refit: int = 20) -> pd.DataFrame:
    """By the command line."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(source := f"{folder}/panel.csv", index=False)
        flags = f"{FLAGS} --refit {refit} --holdout {len(frame) - WINDOW}".split()
        run_python("-m", "jaxfou", "compare", source, *flags, "-o", f"{folder}/scores.csv")
        report(table := pd.read_csv(f"{folder}/scores.csv", index_col=[0, 1, 2]))
    return table


def stocks() -> None:
    """On the days that all seven have."""
    errors = backtest(read("risklab_volatility.csv").dropna())["rmse"].unstack()["joint FOU(1)"]
    expected = pd.read_csv(REFERENCE, index_col=[0, 1])["joint_rmse"]
    ratio("largest % from dense algebra", 100 * (errors / expected - 1).abs().max(), "1 or less")


def vix() -> None:
    squares = backtest(read("spx_and_vix.csv").dropna()).loc["realized", "rmse"].unstack() ** 2
    print("The S&P 500's squared error / HAR's", squares.div(squares["HAR"], axis=0), sep="\n")


def indices() -> None:
    """With every holiday, late start and hole. The file has variances, and four are negative."""
    variances = read("oxfordman_rk_panel.csv")
    backtest(variances.where(variances > 0) ** 0.5, refit=100)


if __name__ == "__main__":
    run_chosen(stocks, vix, indices)
