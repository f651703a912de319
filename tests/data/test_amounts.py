import numpy as np
import pandas as pd
import pytest

from drbandit.data import read_table
from drbandit.data.amounts import read_numbers
from drbandit.data.cells import is_average, is_total

pytestmark = pytest.mark.filterwarnings("error")


def column(saved, *cells, header="tv", name="tv", **options):
    text = "".join(
        f"{day}\t{cell}\n" for day, cell in zip(["day", *"abcdef"], [header, *cells], strict=False)
    )
    return read_table(saved(text), [name], **options)[name].fillna(-1).tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "$7,080",
        "7.080 €",
        "7 080 kr",
        "kr. 7.080",
        "R$ 7.080,00",
        "CA$7,080.00",
        "7 080,00 zł",
        "SEK7080",
        "£ 7080",
    ],
)
def test_money_has_no_three_decimals(saved, cell):
    assert column(saved, cell) == [7080]


def test_other_evidence_of_the_decimal_mark_comes_first(saved):
    assert column(saved, "$1.234", "$0.75") == [1.234, 0.75]
    assert column(saved, "$1.234", decimal=".") == [1.234]


def test_the_forms_of_accounts_are_read(saved):
    cells = ["$ -", "-", "($1,200)", "-$1,200", "$ (5)", "$1,23,456"]
    assert column(saved, *cells) == [0, 0, -1200, -1200, -5, 123456]
    assert column(saved, "NA", "#N/A", "Pending", "3") == [-1, -1, -1, 3]


@pytest.mark.parametrize("cell", ["5 MIO", "$5k", "$", "12%", "(5", "KWD 1.234"])
def test_what_is_no_amount_is_refused(saved, cell):
    with pytest.raises(ValueError, match="line 2: .* is not a number"):
        column(saved, cell)


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        *(
            (unit, 7080)
            for unit in ["000s", "'000", "$000", "k", "k€", "in thousands", "TEUR", "USD k", "x 1,000"]
        ),
        *((unit, 7_080_000) for unit in ["m", "$M", "EUR millions", "MSEK"]),
        *((unit, 7.08) for unit in ["€", "USD", "net", "t", "kr", "DKK", "GRP"]),
    ],
)
def test_a_unit_in_the_header_scales_its_column(saved, unit, value):
    assert column(saved, "7.08", header=f"TV ({unit})") == [value]


def test_a_name_with_its_unit_is_read_in_that_unit(saved):
    assert column(saved, "7.08", header="TV (000s)", name="tv (000s)") == [7.08]


def test_two_currencies_in_a_column_get_a_warning(saved):
    with pytest.warns(UserWarning, match=r"line 3: 'tv' has amounts in \$ and in €"):
        column(saved, "$5", "€5")


def test_a_failed_formula_is_blank_only_in_a_summary(saved):
    assert read_table(saved("day,tv\nMon,1\nAverage,#DIV/0!\n"), ["tv"])["tv"].isna().tolist() == [
        False,
        True,
    ]


def test_the_sheet_with_the_columns_is_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"notes": ["tv", "ran late"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"tv": [1], "sales": [2]}).to_excel(book, sheet_name="Data", index=False)
    assert read_table(tmp_path / "book.xlsx", ["tv", "sales"]).to_numpy().tolist() == [[1, 2]]


def test_a_column_of_text_is_read_as_numbers_if_it_can_be():
    np.testing.assert_equal(read_numbers(["12%", "", "0,5", "NA"]), [12, np.nan, 0.5, np.nan])
    assert read_numbers(["1.234"], decimal=",").tolist() == [1234]
    assert read_numbers(["1", "event"]) is None


def test_summaries_are_told_from_remarks():
    assert all(
        map(is_total, ["Total", "Grand total", "Sub-total", "Q1 total", "Total 2025", "Jan Total:", "YTD"])
    )
    assert all(map(is_average, ["Average", "avg.", "Weekly average"]))
    assert not any(map(is_total, ["total washout", "Q1", "", "Average", "summer"]))
