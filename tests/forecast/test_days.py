from datetime import date

from forecast.days import add_months, month_starts


def test_a_missing_day_lands_on_the_end_of_the_month():
    assert add_months(date(2020, 2, 29), -120) == date(2010, 2, 28)
    assert add_months(date(2019, 12, 31), 2) == date(2020, 2, 29)


def test_month_starts_include_both_ends():
    assert month_starts(date(2019, 12, 1), date(2020, 1, 1)) == [date(2019, 12, 1), date(2020, 1, 1)]
    assert month_starts(date(2019, 12, 2), date(2020, 1, 31)) == [date(2020, 1, 1)]
    assert month_starts(date(2019, 12, 2), date(2019, 12, 31)) == []
