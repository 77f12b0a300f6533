"""Tariffs in money and kilowatts, and suppliers' tables of prices."""

from datetime import datetime

import pytest

import batchline_files as files
from batchline.field_errors import InvalidInputError
from batchline.power_units import PowerUnits
from batchline.ticks import Timeline
from batchline.v1.schedule_pb2 import Batch, Lot
from batchline_files import formats
from batchline_files.presentation.summary import figures
from batchline_solver.messages import read_problem
from tests.support.answers import evaluated
from tests.support.works import GEAR_WORKS, gear_works


@pytest.fixture
def priced(tmp_path):
    """Reads a table into the gear works. Gives the price at a time, and what was said."""

    def read(text, plant=None):
        (path := tmp_path / "prices.csv").write_text(text, encoding="utf-8")
        said = []
        options = files.ReadOptions(notify=said.append)
        instance = formats.with_prices(plant or gear_works(tmp_path), path, options)
        instance.orders[1].due_time.FromJsonString("2027-11-09T00:00:00Z")

        def price(when):
            tick = Timeline.of(instance).tick(datetime.fromisoformat(when), "down")
            [stored] = read_problem(instance).tariff.prices_between(tick, tick + 1)
            return float(PowerUnits.of(instance).price_text(stored).removesuffix(" EUR/kWh"))

        price.instance, price.said = instance, " ".join(said)
        return price

    return read


def test_decimal_prices_and_kilowatts_come_back_as_money_and_kwh(tmp_path):
    """One hour at night and one by day: 120.5 kW at 0.12 and at 0.305."""
    instance = gear_works(tmp_path)
    soak = Batch(machine="Pit", start=300, end=420, lots=[Lot(order="G-1", quantity=10)])
    answer = evaluated(instance, [soak])
    [energy] = (figure for figure in figures(instance, answer) if figure.label == "Energy")
    assert (energy.value, energy.detail) == ("241 kWh", "for 51.21 EUR")


def test_typed_weights_are_for_money(tmp_path):
    instance = gear_works(tmp_path)
    weights, per_euro = instance.objective, PowerUnits.of(instance).energy_cost_per_money
    assert weights.energy_cost * per_euro == weights.batch_cost == 60 * weights.actual_flow_time


@pytest.mark.parametrize(
    "text",
    [
        "Start,Price (EUR/MWh)\n2027-03-02 08:00,85.5\n2027-03-02 09:00,101\n",
        "Start,Price (EUR/kWh)\n2027-03-02 09:00,0.101\n2027-03-02 08:00,0.0855\n",
        "Datum;von;bis;Preis ct/kWh\n02.03.2027;08:00;09:00;8,55\n02.03.2027;09:00;10:00;10,1\n",
        "Start (UTC),Price (EUR/MWh)\n2027-03-02 07:45,85.5\n2027-03-02 08:00,101\n",
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency"\n'
        '"02.03.2027 08:00 - 02.03.2027 09:00","85.50","EUR"\n'
        '"02.03.2027 09:00 - 02.03.2027 10:00","101.00","EUR"\n'
        '"02.03.2027 10:00 - 02.03.2027 11:00","-","EUR"\n',
    ],
    ids=["hours", "newest first", "German", "quarters in UTC", "ranges"],
)
def test_a_table_holds_for_its_time_and_the_plants_own_tariffs_for_the_rest(priced, text):
    price = priced(text)
    hours = "05:00", "07:59", "08:50", "09:00", "10:00"
    found = [price(f"2027-03-02T{hour}+01:00") for hour in hours]
    assert found == [0.12, 0.305, 0.0855, 0.101, 0.305]
    assert "own tariffs hold" in price.said


def test_the_hour_that_comes_twice_has_two_prices(priced):
    rows = (f"2027-10-31 0{hour}:00,{price}" for hour, price in zip("1223", "1234", strict=True))
    price = priced("\n".join(["Start,Price (EUR/kWh)", *rows]))
    assert [price(f"2027-10-31T0{hour}:30Z") for hour in range(3)] == [2, 3, 4]


def test_a_plant_with_no_tariff_takes_the_mean_outside_and_no_price_below_nothing(priced, tmp_path):
    plant = gear_works(tmp_path)
    plant.ClearField("tariffs")
    price = priced("Start,Price (EUR/MWh)\n2027-03-02 08:00,-20\n2027-03-02 09:00,100\n", plant)
    assert [price(f"2027-03-02T{h}:00+01:00") for h in ("07", "08", "09")] == [0.05, 0, 0.1]
    assert "below 0" in price.said


def test_tomorrows_table_keeps_todays_prices_and_the_same_one_changes_nothing(priced):
    today = "Start,Price (EUR/MWh)\n2027-03-02 08:00,80\n2027-03-02 09:00,90\n"
    first = priced(today).instance
    assert priced(today, first).instance == first
    price = priced(today.replace("03-02", "03-03").replace(",80", ",70"), first)
    assert [price(f"2027-03-0{day}T08:00+01:00") for day in (2, 3, 4)] == [0.08, 0.07, 0.305]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Start,Price (GBP/MWh)\n2027-03-02 08:00,1\n", "money is not converted"),
        ("Start,Price DE,Price FR\n2027-03-02 08:00,1,2\n", "may both be the price"),
        ("Start,Price\n2027-03-02 08:00,1\n2027-03-02 08:00,2\n", "row 3.*not after"),
        ("Start,Price\n2027-03-02 08:00,cheap\n", "row 2, column B"),
        ("Start,Amount\n2027-03-02 08:00,1\n", "Price"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(priced, text, words):
    with pytest.raises(InvalidInputError, match=words):
        priced(text)


def test_a_price_in_another_unit_is_converted(tmp_path):
    quoted = gear_works(tmp_path, GEAR_WORKS.replace("0.12 EUR/kWh", "120 EUR/MWh"))
    assert quoted == gear_works(tmp_path)
