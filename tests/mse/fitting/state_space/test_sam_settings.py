from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import InputError
from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.sam_settings import from_sam, read_settings
from tests.state_space import made_up, read_case, with_every_option

OWN_FILE = """# A comment, with a comma
$minAge
# The youngest
 1
$keyLogFsta
 -1 0 1 2 2
 -1 -1 -1 -1 -1
 -1 -1 -1 -1 -1
 -1 -1 -1 -1 -1
$corFlag
 1
$keyLogFpar
 -1 -1 -1 -1 -1
 0 1 2 2 -1
 -1 3 3 4 4
 5 -1 -1 -1 -1
$keyVarF
 0 0 1 1 1
 -1 -1 -1 -1 -1
 -1 -1 -1 -1 -1
 -1 -1 -1 -1 -1
$keyVarLogN
 0 1 1 1 2
$keyVarObs
 -1 0 1 1 -1
 2 3 3 3 -1
 -1 3 3 3 3
 4 -1 -1 -1 -1
$obsCorStruct
 "AR" "AR" "ID" "ID"
$keyCorObs
#1-2 2-3 3-4 4-5
 -1 2 2 -1
 0 1 1 -1
 -1 NA NA NA
 -1 -1 -1 -1
$noScaledYears
 2
$keyScaledYears
 2002 2004
$keyParScaledYA
 -1 0 0 1 -1
 -1 -1 1 1 -1
$fbarRange
 2 4
$constRecBreaks

$keyXtraSd
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("settings")


def read(folder, text):
    (folder / "model.cfg").write_text(text)
    return read_settings(folder / "model.cfg")


@pytest.mark.parametrize(("case", "fbar_ages"), [("nscod_default", (4, 6)), ("nsher_default", (3, 7))])
def test_the_default_is_sams(external, case, fbar_ages):
    data, configuration = read_case(external / "sam" / case)
    ours = replace(
        Configuration.default(data, fbar_ages), observation_correlation=configuration.observation_correlation
    )
    np.testing.assert_equal(asdict(ours), asdict(configuration))


def test_sams_own_file_is_carried(folder):
    data, expected = with_every_option(8, f_correlation=1)
    found, lost = from_sam(read(folder, OWN_FILE), data)
    np.testing.assert_equal(asdict(found), asdict(expected))
    assert not lost


def test_keys_close_up_when_a_fleet_is_left_out(folder):
    data = with_every_option(8)[0]
    fewer = replace(data, fleets=data.fleets[::2])
    found, _ = from_sam(read(folder, OWN_FILE), fewer, rows=[0, 2])
    assert found.catchability[1].tolist() == [-1, 0, 0, 1, 1] and found.observation_sd.max() == 2
    with pytest.raises(InputError, match="keyLogFpar is 4 by 5, but the data need 2 fleets"):
        from_sam(read(folder, OWN_FILE), fewer)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("stockRecruitmentModelCode", 2),
        ("stockRecruitmentModelCode", -1),
        ("keyQpow", [-1, 0]),
        ("obsCorStruct", ["ID", "US", "ID", "ID"]),
        ("obsLikelihoodFlag", ["ALN", "LN", "LN", "LN"]),
        ("keyBiomassTreat", [-1, -1, -1, 5]),
        ("corFlag", 3),
        ("fracMixObs", [0, 0.1, 0, 0]),
        ("fixVarToWeight", 1),
        ("predVarObsLink", [np.nan, 0]),
        ("keyLogFsta", [[0, 1, 2, 3, 3], [4, 4, 4, 4, 4], [-1] * 5, [-1] * 5]),
        ("somethingNew", 1),
    ],
)
def test_what_cannot_be_carried_is_named(name, value):
    (phrase,) = from_sam({name: value}, made_up(8)[0])[1]
    assert name in phrase


@given(
    st.integers(0, len(OWN_FILE)), st.integers(0, 30), st.sampled_from(["", "x", " 9 ", "NA", "$", "\n", "inf", "."])
)
def test_a_damaged_file_is_read_or_refused(folder, place, length, text):
    with suppress(InputError):
        data = with_every_option(8)[0]
        from_sam(read(folder, OWN_FILE[:place] + text + OWN_FILE[place + length :]), data)[0].check(data)
