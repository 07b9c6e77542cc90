import json

import pytest

from gridmaint.instances import load

CASE = "case1-h3-fec0.55-j10"


@pytest.mark.parametrize(
    ("text", "one_number"),
    [
        ("1,200,000", "1200000"),
        ("1,200,500", "1200500"),
        ("150,000", "150000"),
        ("12,500.50", "12500.50"),
        ("12,00,000", "1200000"),
        ("1.200,50", "1200.50"),
        ("1200,00", "1200.00"),
    ],
)
def test_a_number_written_with_commas_is_not_taken_for_a_list_of_years(cli, text, one_number):
    horizon = text.count(",") + 1
    flags = "--horizon", horizon, "--budget", text, "--out", "net.json"
    status, _, err = cli("export", CASE, *flags)
    assert (status, "ambiguous" in err, f"write {one_number} " in err) == (2, True, True)


@pytest.mark.parametrize(
    ("text", "warns"), [("90,100,110", True), ("1.0,200,500", False), ("1200,900,0", False)]
)
def test_a_likely_list_of_years_is_read_as_one(cli, text, warns):
    status, _, err = cli("export", CASE, "--budget", text, "--out", "net.json")
    assert (status, "is read as 3 years" in err) == (0, warns)
    assert list(load("net.json").budget) == json.loads(f"[{text}]")


def test_prices_and_labels_have_flags(cli):
    flags = "--interruption-cost 0.8 --yearly-spread 20% --first-year 2027 --currency R$"
    assert cli("export", CASE, *flags.split(), "--out", "net.json").status == 0
    labels = {"first_year": 2027, "currency": "R$"}
    assert load("net.json") == load(CASE, interruption_cost=0.8, yearly_spread=0.2, **labels)


@pytest.mark.parametrize(("text", "read"), [("2,5", "2 years"), ("113.000", "113, and not")])
def test_a_value_that_reads_otherwise_in_brazil_gets_a_warning(cli, text, read):
    status, _, err = cli("export", CASE, "--horizon", 2, "--budget", text, "--out", "net.json")
    assert (status, f"is read as {read}" in err) == (0, True)
