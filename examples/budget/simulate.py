"""Write `history.csv`: 78 simulated weeks, with carry-over and promotions."""

from pathlib import Path

import numpy as np
import pandas as pd

WEEKS = 78
# A channel adds height s / (s + bend), where its stock s keeps the share `decay` of last week's.
CHANNELS = pd.DataFrame(
    {
        "habit": [10_000, 6_000, 5_000, 4_000, 4_000, 1_000],
        "height": [60_000, 75_000, 30_000, 10_000, 6_000, 8_000],
        "bend": [10_000, 9_000, 6_000, 5_000, 4_000, 1_000],
        "decay": [0.6, 0.1, 0.3, 0.4, 0.3, 0.1],
    },
    index=["tv", "search", "social", "radio", "print", "email"],
)


def earnings(stock: pd.Series) -> float:
    return (CHANNELS["height"] * stock / (stock + CHANNELS["bend"])).sum()


def history() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    stock = CHANNELS["habit"]
    rows = []
    for number, week in enumerate(pd.date_range("2025-04-14", periods=WEEKS, freq="7D")):
        is_promotion = number % 7 == 3
        spend = (CHANNELS["habit"] * rng.lognormal(0, 0.3, len(CHANNELS))).round(-2).astype(int)
        revenue = rng.normal(60_000, 2_500) + 6_000 * np.cos(2 * np.pi * week.day_of_year / 365)
        if is_promotion:
            # Radio announces each promotion, which would have sold well without it.
            spend["radio"] *= 2
            revenue += 15_000
        stock = (1 - CHANNELS["decay"]) * spend + CHANNELS["decay"] * stock
        revenue += earnings(stock)
        promotion = "sale" if is_promotion else ""
        rows.append({"week": week, **spend, "revenue": round(revenue), "promotion": promotion, "notes": ""})
    rows[0]["notes"] = "simulated data"
    rows[55] |= {"revenue": 0, "notes": "tracking was down"}
    rows[-1] |= {"revenue": "", "notes": "not in yet"}
    return pd.DataFrame(rows)


if __name__ == "__main__":
    history().to_csv(Path(__file__).with_name("history.csv"), index=False)
