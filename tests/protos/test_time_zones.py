import pickle
import zoneinfo
from datetime import datetime, timedelta
from importlib.resources import files

import pytest

from batchline.time_zones import time_zone, why_unknown

NOON = datetime(2027, 1, 11, 12)


@pytest.mark.parametrize(("version", "hours"), [("1999a", 1), ("2999a", 9), ("unknown", 1)])
def test_the_systems_rules_are_used_only_if_they_are_newer(version, hours, tmp_path, monkeypatch):
    (tmp_path / "tzdata.zi").write_text(f"# version {version}\n")
    (tmp_path / "Europe").mkdir()
    (tmp_path / "Europe/Berlin").write_bytes((files("tzdata") / "zoneinfo/Asia/Tokyo").read_bytes())
    monkeypatch.setattr(zoneinfo, "TZPATH", (str(tmp_path),))
    assert time_zone.__wrapped__("Europe/Berlin").utcoffset(NOON) == timedelta(hours=hours)


@pytest.mark.parametrize("name", ["localtime", "Europe", "europe/berlin", ""])
def test_only_the_names_of_zones_are_known(name):
    with pytest.raises(KeyError):
        time_zone(name)


def test_a_local_date_can_be_pickled():
    local = NOON.replace(tzinfo=time_zone("America/Vancouver"))
    assert pickle.loads(pickle.dumps(local)).isoformat() == local.isoformat()
    assert str(local.tzinfo) == "America/Vancouver"


@pytest.mark.parametrize(
    ("name", "zone"),
    [("W. Europe Standard Time", "Europe/Berlin"), ("Eastern Standard Time", "America/New_York")],
)
def test_a_zone_may_have_the_name_that_windows_gives_it(name, zone):
    summer = datetime(2027, 7, 1, 12)
    assert str(time_zone(name)) == zone
    assert time_zone(name).utcoffset(summer) == time_zone(zone).utcoffset(summer)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("W Europe Standard Time", "W. Europe Standard Time"),
        ("(UTC+01:00) Amsterdam, Berlin, Bern, Rome, Stockholm, Vienna", "Europe/Amsterdam"),
        ("New York", "America/New_York"),
        ("Europe/Berln", "Europe/Berlin"),
    ],
)
def test_an_unknown_name_gets_the_likeliest_zone(name, meant):
    assert why_unknown(name).endswith(f'did you mean "{meant}"?')
