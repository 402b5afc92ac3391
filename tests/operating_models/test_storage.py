import json
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import mse
from mse.vocabulary.index_errors import IndexErrors
from operating_models import load_model, save_model
from operating_models.age_structured.proxy import Proxy
from operating_models.production.model import Production
from operating_models.two_season.data import ROLES, SeasonalData
from operating_models.two_season.model import TwoSeason
from procedures import PerfectFmsy
from scenarios import bigeye
from tests.operating_models.age_structured import divided_stock

FIXTURES = Path(__file__).parents[1] / "fixtures"
YEARS = np.arange(2001, 2005)
PRODUCTION = Production(
    data=mse.FisheryData(YEARS, ("Küste", "=1/2"), np.full((4, 2), 10.0), (), np.empty((4, 0))),
    r=np.array([0.3, 0.4, 0.5]),
    K=1000.0,
    shape=2,
    q=np.empty(0),
    index_sd=np.empty(0),
    biomass=np.linspace(500, 700, 15).reshape(3, 5),
    process_errors=np.ones(4),
    process_sd=0.1,
    draws=3,
)
TWO_SEASON = TwoSeason(
    seasonal=SeasonalData(
        mse.FisheryData(YEARS, ("jig", "trawl"), np.full((4, 2), 200.0), ROLES, np.ones((4, 6))),
        np.full((4, 2, 2), 100.0),
    ),
    form="baranov",
    R0=3000.0,
    steepness=0.7,
    g=1.2,
    eta=0.1,
    q=np.full(6, 1e-4),
    index_sd=np.full(6, 0.2),
    biomass=np.full(5, 2000.0),
    last_f=0.1,
    deviations=np.ones(4),
    recruitment_sd=0.3,
    same_year=False,
    early_share=0.3,
    directed_effort=200.0,
    bycatch_effort=np.full(2, 100.0),
)
RECIPE = next(iter(bigeye.study().operating_models.values()))


def assert_same(found, expected):
    if is_dataclass(expected):
        assert type(found) is type(expected)
        for each in fields(expected):
            assert_same(getattr(found, each.name), getattr(expected, each.name))
    elif isinstance(expected, Mapping):
        assert_same(tuple(found.items()), tuple(expected.items()))
    elif isinstance(expected, tuple):
        assert isinstance(found, tuple)
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray):
        assert found.shape == expected.shape
        assert found.dtype == expected.dtype or found.dtype.kind == expected.dtype.kind == "U"
        np.testing.assert_array_equal(found, expected)
    else:
        assert repr(found) == repr(expected.item() if isinstance(expected, np.generic) else expected)


def edit(path, change):
    with netCDF4.Dataset(path, "a") as file:
        structure = json.loads(file.structure)
        change(structure)
        file.structure = json.dumps(structure)


@pytest.fixture
def saved(tmp_path):
    save_model(PRODUCTION, tmp_path / "model.nc")
    return tmp_path / "model.nc"


@pytest.mark.parametrize("model", [PRODUCTION, TWO_SEASON, RECIPE], ids=lambda each: type(each).__name__)
def test_a_loaded_om_gives_the_same_numbers(model, tmp_path):
    save_model(model, tmp_path / "new" / "model.nc")
    loaded = load_model(str(tmp_path / "new" / "model.nc"))
    assert_same(loaded, model.condition() if model is RECIPE else model)
    study = mse.Study({"first": model, "loaded": loaded}, {"msy": PerfectFmsy()}, years=5)
    np.testing.assert_array_equal(*mse.run(study, replicates=6, jobs=1).biomass.values)


def test_a_shared_part_is_stored_once_in_readable_variables(tmp_path):
    save_model(RECIPE, tmp_path / "model.nc")
    loaded = load_model(tmp_path / "model.nc")
    assert all(each is loaded.at_age for each in loaded.past.at_age)
    with xr.open_dataset(tmp_path / "model.nc", decode_timedelta=False) as file:
        assert file.attrs["format_version"] == 1
        assert (file["data.catch"].dims, file["data.catch"].units) == (("year", "fleet"), "t")
        assert [name for name in file if "selectivity" in name] == ["at_age.selectivity"]


def test_an_om_with_structure_comes_back_in_format_2(tmp_path):
    arrays = divided_stock.mixed(
        0, steepness=("year", [0.7, 0.7, 0.8, 0.8, 0.9]), future_index_deviation=0.1, recruitment_correlation=0.3
    )
    model = divided_stock.build(arrays, quotas={"all": ["trawl", "line"]}, roll_over=True)
    save_model(model, tmp_path / "model.nc")
    loaded = load_model(tmp_path / "model.nc")
    assert_same(loaded, model)
    study = mse.Study({"first": model, "loaded": loaded}, {"msy": PerfectFmsy()}, years=3)
    np.testing.assert_array_equal(*mse.run(study, replicates=6, jobs=1).biomass.values)
    with xr.open_dataset(tmp_path / "model.nc", decode_timedelta=False) as file:
        assert file.attrs["format_version"] == 2
        assert file["past.fishing_mortality"].dims == ("year", "fleet", "season", "area")
        assert [name for name in file if "movement" in name] == ["at_age.movement"]


def test_a_stored_file_of_format_2_opens_whole():
    """It holds `mixed(0)` in equilibrium at an F of 0.2."""
    model = load_model(FIXTURES / "age_structured_format_2.nc")
    past, stock = model.replay(), model.stock
    assert (list(stock.stocks), stock.grounds.areas, list(stock.quotas)) == (["large", "small"], tuple("abc"), ["all"])
    np.testing.assert_allclose(past["fishing_mortality"], 0.2, rtol=1e-8)
    np.testing.assert_allclose(past["stock_biomass"], model.past.biomass, rtol=1e-8)
    np.testing.assert_allclose(past["index"], stock.data.index, rtol=1e-8)


def with_every_new_part():
    arrays = divided_stock.undivided(
        {"year": list(divided_stock.YEARS)},
        natural_mortality=("year", [0.2, 0.25, 0.15, 0.2, 0.3]),
        retention=("age", [0.0, 0.3, 0.8, 1, 1, 1]),
        landed_weight=("age", divided_stock.WEIGHT),
        discard_survival=0.25,
        survival_sd=0.1,
        length=("age", np.arange(20.0, 80, 10)),
        fishing_mortality=("replicate", [0.05, 0.1, 0.15]),
        recruitment_deviation=("replicate", [-0.1, 0, 0.1]),
    )
    model = divided_stock.build(arrays, tac_on="landings", msy_on="landings", resample=[2018, 2019, 2020])
    return replace(
        model,
        proxy=Proxy.parse("spr40"),
        index_errors=IndexErrors(np.array([0.5]), np.array([0.1])),
        present=replace(model.present, catchability=np.array([2.0])),
        recruitment=replace(model.curves[0], curve="shepherd", shape=1.2),
    )


def test_discards_resampled_years_and_own_pasts_come_back(tmp_path):
    model = with_every_new_part()
    save_model(model, tmp_path / "model.nc")
    loaded = load_model(tmp_path / "model.nc")
    assert_same(loaded, model)
    study = mse.Study({"first": model, "loaded": loaded}, {"msy": PerfectFmsy()}, years=3)
    np.testing.assert_array_equal(*mse.run(study, replicates=3, jobs=1).landings.values)


def test_a_stored_file_with_discards_opens_whole():
    """It holds `with_every_new_part()`."""
    model = load_model(FIXTURES / "age_structured_discards_format_2.nc")
    stock, past = model.stock, model.replay()
    assert (stock.tac_on, stock.msy_on, model.proxy.target, model.curves[0].shape) == ("landings", "landings", 0.4, 1.2)
    assert [each.natural_mortality.max() for each in model.resampled.biology] == [0.15, 0.2, 0.3]
    assert (model.survival_sd.max(), model.at_age.length.max(), len(model.past.own_deviations)) == (0.1, 70, 3)
    np.testing.assert_allclose(past["landings"][0], stock.counted.catch[0], rtol=1e-8)


def test_what_only_describes_an_om_is_out_of_sight_of_a_reader_of_format_1(tmp_path):
    """Such a reader follows `fields` alone, so nothing there may refer to a part that is kept elsewhere."""
    model = load_model(FIXTURES / "age_structured_format_1.nc")
    shared = model.present.numbers
    save_model(replace(model, at_age=replace(model.at_age, weight=shared)), tmp_path / "model.nc")
    np.testing.assert_array_equal(load_model(tmp_path / "model.nc").at_age.weight, shared)
    edit(tmp_path / "model.nc", lambda structure: structure["fields"]["at_age"].pop("described"))
    assert_same(load_model(tmp_path / "model.nc").present, model.present)
    with netCDF4.Dataset(tmp_path / "model.nc") as file:
        assert file.format_version == 1


def test_a_plain_om_has_none_of_the_fields_of_format_2(tmp_path):
    save_model(load_model(FIXTURES / "age_structured_format_1.nc"), tmp_path / "model.nc")
    with netCDF4.Dataset(tmp_path / "model.nc") as file:
        assert file.format_version == 1
        assert not re.search('"(structure|quotas|index_deviations|movement|recruit_shares|curves)"', file.structure)


SHAPES = arrays.array_shapes(min_dims=0, min_side=0, max_side=3)
TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=6)
LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(max_size=6),
    arrays.arrays(st.sampled_from(["f8", "f4", "i8", "i1", "u4", "?"]), SHAPES),
    st.lists(TEXT, max_size=3).map(lambda each: np.array(each, dtype=str)),
)
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner).map(tuple) | st.dictionaries(TEXT | st.integers(), inner), max_leaves=12
)


@given(value=VALUES)
def test_any_nesting_of_values_comes_back(value, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "nested.nc"
    save_model(replace(PRODUCTION, details=value), path, overwrite=True)
    assert_same(load_model(path).details, value)


def test_a_field_that_an_older_file_lacks_takes_its_default(saved):
    edit(saved, lambda structure: structure["fields"].pop("process_sd"))
    assert load_model(saved).process_sd == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda structure: structure.update(type="os.system"), "type 'os.system'.*Upgrade"),
        (lambda structure: structure["fields"].update(areas=2), "setting 'areas'.*Upgrade"),
        (lambda structure: structure["fields"].pop("K"), "damaged"),
        (lambda structure: structure["fields"]["biomass"].update(variable="absent"), "damaged"),
        (lambda structure: structure["fields"].update(draws=0), "model.nc: draws must be"),
    ],
)
def test_what_this_release_cannot_rebuild_is_refused(change, message, saved):
    edit(saved, change)
    with pytest.raises(mse.InputError, match=message):
        load_model(saved)


def test_newer_foreign_cut_and_missing_files_are_refused(saved, tmp_path):
    whole = saved.read_bytes()
    with netCDF4.Dataset(saved, "a") as file:
        file.format_version = 3
    xr.Dataset({"x": 1}, attrs={"format_version": 1}).to_netcdf(tmp_path / "foreign.nc")
    for name, message in (("model", "format 3"), ("foreign", "not an operating model"), ("absent", "does not exist")):
        with pytest.raises(mse.InputError, match=message):
            load_model(tmp_path / f"{name}.nc")
    for content in (b"", b"year,catch\n", whole[:100], whole[: len(whole) // 2], whole[:-1]):
        saved.write_bytes(content)
        with pytest.raises(mse.InputError, match="cut short"):
            load_model(saved)


def test_a_refused_save_leaves_the_old_file(saved):
    class Own(Production):
        pass

    before = saved.read_bytes()
    with pytest.raises(mse.InputError, match="overwrite=True"):
        save_model(TWO_SEASON, saved)
    own = Own(**{each.name: getattr(PRODUCTION, each.name) for each in fields(PRODUCTION)})
    for model, message in (
        (own, "Own cannot be saved"),
        (replace(PRODUCTION, details={1}), "set in details"),
        (3, "Only"),
    ):
        with pytest.raises(mse.InputError, match=message):
            save_model(model, saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
