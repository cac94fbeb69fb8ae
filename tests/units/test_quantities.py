"""A number with a unit, as people type it. Expected values are worked out here from the SI definitions."""

import subprocess
import sys

import jsonschema
import numpy as np
import pytest
from authoring import error_of, model_of

from hybridrd_spec.spec import ModelError, load_model, parse_model
from hybridrd_spec.spec.schema import json_schema
from hybridrd_spec.spec.units import registry

AVOGADRO = 6.02214076e23
MOLAR = AVOGADRO / 1e15  # particles in a cubic micrometre
SECOND_ORDER = 1e7 / MOLAR * 60


def with_parameters(units=None, **parameters):
    return {
        "units": {"length": "um", "time": "min"} | (units or {}),
        "parameters": parameters,
        "domain": {"shape": [2, 2, 2]},
        "species": {"A": {}},
    }


@pytest.mark.parametrize(
    ("expected", "unit", "spellings"),
    [
        (0.25, "µm", ["250 nm", "250nm", "0.25 um", "0.25 microns", "2.5e-7 m", "2500 Å", "250 nanometres"]),
        (MOLAR / 1e6, "1/µm³", ["1 uM", "1 µM", "1 μM", "1000 nM", "1e-3 mM", "1 umol/L", "1 nmol/ml", "1 micromolar"]),
        (MOLAR, "1/µm³", ["1 M", "1 mol per litre", "1 mol dm^-3"]),
        (1e3, "µm", ["1 mm"]),
        (
            SECOND_ORDER,
            "µm³/min",
            [
                *("1e7 /M/s", "1e7/M/s", "1e7 M^-1 s^-1", "1e7 M⁻¹ s⁻¹", "1e7 M⁻¹s⁻¹", "1e7 M-1 s-1", "1e7 M−1·s−1"),
                *("1e7 1/(M s)", "1e7 /(M*s)", "1e7 (M s)^-1", "1e7 per M per sec", "10 /uM/s", "10^7 L/mol/s"),
                *("1 × 10⁷ M^(-1) s^{-1}", "1 x 10^7 M**-1 * s**-1", "1e7 M-1.s-1", "1e7 / M / s"),
            ],
        ),
        (12, "µm²/min", ["2e-9 cm^2/s", "0.2 µm²/s", "0.2 um^2/s", "0.2 um2/s", "2×10⁻⁹ cm² s⁻¹"]),
        (60, "1/min", ["1/s", "1 /s", "1 1/s", "1 s-1", "1 Hz", "1 molecules per cell per second", "3600/h"]),
        (120, "min", ["2 h", "2 hr", "2 hrs", "2 hours", "7200 sec", "120 mins", "7.2e6 ms"]),
        (1440, "min", ["1 d", "1 day", "+1. days"]),
        (-10080, "min", ["-1 week", "−1 wk"]),
        (2, "µm³", ["2 fL", "2e-15 L", "2 um³"]),
        (1e-6, "1/µm³", ["1e6 cells/mL"]),
        (1e-6, "1/µm²", ["1 cell per mm^2"]),
        (602.214076, None, ["1e-21 mol", "1e-3 amol", "602.214076 molecules", "602.214076 copies"]),
        ((MOLAR / 1e6) ** -1.5, "µm^4.5", ["1 uM^-1.5"]),
    ],
)
def test_spellings(expected, unit, spellings):
    for text in spellings:
        model = model_of(with_parameters(p=text))
        assert model.values["p"] == pytest.approx(expected, rel=1e-14, abs=0), text
        assert model.units.parameters.get("p") == unit, text


def test_decimal_conversions_are_exact():
    model = model_of(with_parameters(h="100 nm", tenth="6 s", D="2e-9 cm^2/s"))
    assert (model.values["h"], model.values["tenth"], model.values["D"]) == (0.1, 0.1, 12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *[(text, "multiplies or divides") for text in ("1 /M s", "1/M*s", "1 /M·s", "1 per M s", "1 mol/L s")],
        ("1e7 /Ms", "/(M s) or /M/s"),
        *[(text, "per mole or per molecule") for text in ("1 /mol/s", "2 mol^-1 hr^-1", "1 per mol", "1 mol⁻² s⁻¹")],
        ("1 /uMmin", "/(uM min)"),
        ("1 /s^-1", "both a slash and a negative power"),
        ("1/s-1", "both a slash and a negative power"),
        *[(text, "its zero is not at zero") for text in ("37 °C", "37°C", "37 degC", "37 ℃")],
        ("1 UM", "capitals matter"),
        ("1 Mm", "capitals matter"),
        ("3 months", "months differ"),
        *[(text, "is not a unit that") for text in ("1 mile", "1 c", "1 Gy", "1 /M/sek", "1 m m2x")],
        ("-70 mV", "other: [mV, ng/mL]"),
        ("1/3 um", "cannot read"),
        ("1 um + 2 um", "cannot read"),
        ("1 m^9^9^9", "cannot read"),
        ("1 m^999999999999", "above the limit"),
        ("1 (((m^9)^9)^9)", "above the limit"),
        ("1 " + "(" * 110 + "m", "cannot read"),
        ("1e300 m^3", "out of range"),
        ("10^-400 m", "out of range"),
        ("0,5 uM", "decimals take a point"),
        ("2*(5 um)", "make a parameter"),
        ("2*um", "it can only follow a lone number"),
        ("1/K", "unknown name 'K'"),
    ],
)
def test_what_could_be_misread_is_refused(text, words):
    assert words in error_of(with_parameters(p=text))


def test_names_of_the_model_that_look_like_units():
    for text, advice in [("2 h", "put a * before h"), ("0.1/h", "0.1/(h)"), ("0.1 /h", "0.1 /(h)")]:
        message = error_of(with_parameters(h="250 nm", p=text))
        assert "write hr for the unit" in message and advice in message
    texts = {"a": "2 hr", "b": "1/(h)", "c": "2*h", "v": "60 um/h", "e": "1/L", "f": "L/h", "g": "1/h^2"}
    source = with_parameters(h="250 nm", L="5 um", **texts) | {"domain": {"shape": ["1/h", 1, 1], "spacing": "h"}}
    model = model_of(source)
    assert [model.values[name] for name in texts] == [120, 4, 0.5, 1, 0.2, 20, 16]
    assert model.lattice[0] == (4, 0.25)


def test_a_species_does_not_hide_a_unit_where_it_cannot_be_read():
    source = with_parameters(c="1 M") | {"species": {"M": {}}}
    assert model_of(source).values["c"] == pytest.approx(MOLAR)
    assert "the model's own 'M'" in error_of(source | {"reactions": [{"equation": "M -> 0", "propensity": "2 M"}]})


def test_other_units_are_converted_to_those_listed():
    drug = model_of(with_parameters({"other": ["ng/mL", "K"]}, c="2 ug/mL", made="6 pg/cell/h", T="310 K"))
    # 6 pg an hour is 1e-4 ng a minute, and a millilitre is 1e12 cubic micrometres.
    assert [drug.values[name] for name in ("c", "made", "T")] == pytest.approx([2000, 1e8, 310])
    assert drug.units.parameters["made"] == "µm³·(ng/mL)/min"
    membrane = model_of(with_parameters({"other": ["mV", "pA"]}, V0="-0.07 V", g="3 nS", C="1 pF"))
    # 1 pF is 1 pA s/V.
    assert [membrane.values[name] for name in ("V0", "g", "C")] == pytest.approx([-70, 3, 1 / 60 / 1000])
    for other in (["uM"], ["mV", "V"], ["mV", "pA", "nS"]):
        assert "follows from length, time" in error_of(with_parameters({"other": other}))


@pytest.mark.parametrize(
    ("units", "words"),
    [
        ({"length": "uM", "time": "s"}, "'uM' is not a unit of length"),
        ({"length": "um", "time": "m"}, "'m' is not a unit of time"),
        ({"length": "10 um", "time": "s"}, "is not a unit of length"),
        ({"time": "s"}, "needs a 'length'"),
        ({"length": "um"}, "needs a 'time'"),
        ({"length": "um", "time": "s", "amount": "mol"}, "amounts are always particles"),
        ({"length": "um", "time": "s", "volume": "1 fL"}, "write 'thickness' in its place"),
        ({"length": "um", "time": "s", "thickness": "1 fL"}, "'thickness' needs the dimension length (µm)"),
        ({"length": "um", "time": "s", "thickness": "0 um"}, "'thickness' must be positive"),
        ("SI", "units: {length: um, time: s}"),
    ],
)
def test_faults_of_the_key(units, words):
    assert words in error_of({"units": units, "domain": {"shape": [2, 2]}, "species": {"A": {"diffusion": "1 um^2/s"}}})


@pytest.mark.parametrize(("shape", "key"), [(None, "volume"), ([4], "cross_section"), ([4, 4], "thickness")])
@pytest.mark.parametrize("text", ["1 uM", "1e7 /M/s", "1e6 cells/mL", "3 /um^2/um", "1 uM um/s", "1 um^3/molecule/s"])
def test_a_concentration_asks_for_the_missing_size(shape, key, text):
    message = error_of(with_parameters(p=text) | {"domain": shape and {"shape": shape}})
    assert "a concentration needs a volume" in message and f"give the real {key} under 'units'" in message


def test_a_parameter_with_the_name_of_the_size_must_be_that_size():
    source = with_parameters({"volume": "1 fL"}, volume="2 fL") | {"domain": None}
    assert "write 'volume: volume'" in error_of(source)
    source["units"]["volume"] = "volume"
    assert model_of(source).values["volume"] == 2


def test_a_unit_for_the_last_of_a_list_is_refused():
    source = with_parameters()
    assert "give each value its own unit" in error_of(source | {"simulation": {"times": [1, 2, "4 h"]}})
    times = model_of(source | {"simulation": {"times": [0, "30 s", "4 h"]}}).simulation.times
    assert [time.node.value for time in times] == [0, 0.5, 240]


def test_a_unit_for_one_direction_or_one_box_is_refused():
    source = {"units": {"length": "um", "time": "min"}, "domain": {"shape": 2}, "species": {"A": {}, "B": {}}}
    for keys in (
        {"reactions": [{"equation": "A <-> B", "rate": [1, "2 /s"]}]},
        {"fields": {"c": {"initial": {"values": [1, "2 /um"]}}}},
    ):
        assert "give each value its own unit" in error_of(source | keys)
    assert model_of(source | {"reactions": [{"equation": "2 A <-> B", "rate": [1, "2 /s"]}]})


@pytest.mark.parametrize("text", ["250 nm", "1e7 /M/s", "0.1 /s", "1/s", "-70 mV", "2*(5 um)"])
def test_a_unit_without_the_key_says_what_to_add(text):
    assert "units: {length: um, time: s}" in error_of({"parameters": {"p": text}, "species": {"A": {}}})


def test_a_quantity_of_pint_does_not_lose_its_unit():
    class Quantity:
        magnitude, units = 250, "nm"

        def __array__(self):
            return np.array(self.magnitude)

    with pytest.raises(ModelError, match="write a quantity as text"):
        load_model(with_parameters(h=Quantity()))


def test_the_schema_takes_units():
    source = with_parameters({"other": ["mV"]}, h="250 nm")
    jsonschema.validate(source, json_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(source | {"units": {"length": "um"}}, json_schema())


class TestSeries:
    def load(self, folder, text, time="h", **keys):
        (folder / "s.csv").write_text(text)
        data = {"s": {"file": str(folder / "s.csv"), "over": "time", **keys}}
        return load_model({"units": {"time": time}, "data": data, "species": {"A": {}}})

    @pytest.mark.parametrize(
        ("time", "text", "last"),
        [
            ("h", "2020-01-01,1\n2020-01-15,2\n", 336),
            ("week", "2020-01-01,1\n2020-01-15,2\n", 2),
            ("min", "00:00:00,1\n01:30:00,2\n", 90),
            ("h", "time (hours),dose per day\n0,1\n5,2\n", 5),
        ],
    )
    def test_times_follow_the_model(self, tmp_path, time, text, last):
        model = self.load(tmp_path, text, time)
        for own in (model, parse_model(model.text, tables=model.tables)):
            assert own.tables[own.data["s"].table][:, 0].tolist() == [0, last]

    @pytest.mark.parametrize("heading", ["time (min),v", "time_min,v", "Day,v", "time,v\ns,uM", "# time [min] v"])
    def test_a_heading_in_another_unit_is_refused(self, tmp_path, heading):
        with pytest.raises(ModelError, match="but the model's are in h"):
            self.load(tmp_path, heading + ("\n0,1\n5,2\n" if "," in heading else "\n0 1\n5 2\n"))

    @pytest.mark.parametrize(
        "text",
        [
            "day,v\n0,1\n5,2,a remark",
            "day,v,notes\n0,1,\n5,2,",
            "time,v\nmin,\n0,1\n5,2",
            '"days" "v"\n"1" 0 1\n"2" 5 2',
            "time (min)  drug level\n0 1\n5 2",
            "# time (min) drug level\n0 1\n5 2",
            "month,v\n0,1\n5,2",
            "time (y),v\n0,1\n5,2",
            "TimeMinutes,v\n0,1\n5,2",
            "minutes after hour 0,v\n0,1\n5,2",
        ],
    )
    def test_the_unit_is_found_in_any_header(self, tmp_path, text):
        with pytest.raises(ModelError, match="but the model's are in h"):
            self.load(tmp_path, text)

    @pytest.mark.parametrize(
        "title", ["Time course over 3 days\n0;1", "Sample of the third day\n0 1", "# Date: 5 Jan\n0 1"]
    )
    def test_a_title_is_no_header(self, tmp_path, title):
        assert self.load(tmp_path, title).tables

    def test_time_unit_must_agree(self, tmp_path):
        with pytest.raises(ModelError, match="'units' says that this is h"):
            self.load(tmp_path, "2020-01-01,1\n2020-01-15,2\n", time_unit="d")


def test_a_model_without_units_does_not_import_pint(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDRD_CACHE", str(tmp_path))
    model = {"parameters": {"h": 2, "k": "1/h"}, "species": {"A": {}}}
    script = f"import sys, hybridrd_spec; print(hybridrd_spec.load_model({model}).values['k'], 'pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "0.5 False\n"


def test_pint_is_not_needed_again_unless_the_cache_is_damaged(tmp_path, monkeypatch):
    def in_a_new_process():
        registry._table.cache_clear()
        return model_of(with_parameters(h="250 nm")).values["h"]

    with monkeypatch.context() as patch:
        patch.setenv("HYBRIDRD_CACHE", str(tmp_path))
        assert in_a_new_process() == 0.25
        patch.setitem(sys.modules, "pint", None)
        assert in_a_new_process() == 0.25
        (table,) = (tmp_path / "units").iterdir()
        table.write_bytes(table.read_bytes().replace(b'"1/1000000000"', b'"2/1000000000"'))
        with pytest.raises(ImportError):
            in_a_new_process()
