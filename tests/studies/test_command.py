import pytest

from lab.studies.settings import STUDIES, flag


def test_time_constants(study):
    out, rows = study("time-constants")
    assert "1 MΩ 1 MΩ 1.2 MΩ 2.4 MΩ 0.7694 s 0.7744 s" in out
    assert len({(row["sweep"], row["condition"]) for row in rows}) == 4
    for row in rows:
        rp, rn, ref, r, switching_s, pulse_s = map(float, list(row.values())[2:])
        assert rp == pytest.approx(rn if row["condition"] == "balanced" else rn / 10)
        assert (rn, ref) == (1e6, r) if row["sweep"] == "internal" else (ref, r) == (1.2e6, 2.4e6)
        # The thesis's equations 2.6 and 2.17
        assert switching_s == pytest.approx(2.18e-6 / (1 / ref + 1 / rn + 1 / rp))
        assert pulse_s == pytest.approx(
            2.18e-6 * rp * rn * (r + 54e3) / ((rp + rn) * (r + 54e3) + 2 * rp * rn)
        )


def test_touch(study):
    out, rows = study("touch")
    row = next(row for row in rows if (row["voltage_v"], row["method"]) == ("1000", "switching"))
    # Table 4.14 has the same point as measured.
    assert (float(row["current_a"]), float(row["energy_j"])) == pytest.approx((1.1254, 0.3350), rel=1e-3)
    assert (len(rows), row["energy_exceeded"]) == (24, "yes")
    assert "600 V 2.667 µF 1.111 µF" in out and "1500 V 1.067 µF 177.8 nF 140 nF" in out


def test_touch_at_a_low_voltage(study):
    out, rows = study("touch", "--voltage", "48 V", "--cy", "100nF", "--body", "1M")
    assert "48 V - 173.6 µF" in out
    assert {(row["above_limit_s"], row["energy_exceeded"]) for row in rows} == {("0", "no")}


def test_precharge(study):
    out, rows = study("precharge")
    assert "Time constant 22.09 ms Time to 99.33 % 0.1106 s Peak current 1.362 A" in out
    assert "Energy in the resistor 0.9625 J" in out
    assert [round(float(row["current_a"]), 3) for row in rows[::20]] == [
        1.362,
        0.501,
        0.184,
        0.068,
        0.025,
        0.009,
    ]


def test_precharge_sizes_or_checks_the_resistor(study):
    wanted = (
        "precharge",
        "--voltage",
        "800V",
        "--capacitance",
        "1mF",
        "--charged",
        95,
        "--time-limit",
        "300ms",
    )
    assert "through 100.1 Ω, to 95 % in 0.3 s" in study(*wanted)[0]
    assert "Done in time no" in study(*wanted, "--resistor", "120R")[0]


@pytest.mark.parametrize(("name", "plots"), dict(zip(STUDIES, (2, 4, 5, 5, 2), strict=True)).items())
def test_every_study_has_its_page_and_its_help(name, plots, imdlab, tmp_path):
    page = tmp_path / "new folder" / "Ω.html"
    assert imdlab("study", name, "--html", page).code == 0
    text = page.read_text(encoding="utf-8")
    assert text.count('<div class="plot"') == plots and "theory, not a measurement" in text
    told = imdlab("study", name, "--help").out
    assert all(flag(field) in told for field in STUDIES[name].model_fields) and "offline" in told


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("sensitivity --method bridge", "--method: it should be 'switching' or 'pulse'"),
        ("sensitivity --r-ref 0", "--r-ref: 0 is not between"),
        ("sensitivity --r-ref open", "--r-ref: open is not between"),
        ("sensitivity --r-ref 1uF", "--r-ref: '1uF' is not a value such as 100k"),
        ("sensitivity --voltage 1,500", "write 1500 or 1.500"),
        ("sensitivity --voltage nan", "--voltage"),
        ("sensitivity --error 100", "--error: 100% is not between 0 % and 50 %"),
        ("sensitivity --case 5", "--case"),
        ("sensitivity --grid-step 5", "--grid-step must make"),
        ("sensitivity --method pulse --r-ref 1M", "--r-ref has no effect with --method pulse"),
        ("time-constants --insulation-from 7M", "--insulation-from must be below --insulation-to"),
        ("touch --voltage 800 --voltage -5", "--voltage: -5 is not between"),
        ("topologies --point 50k", "--point: write Rp/Rn"),
        ("topologies --point open/open", "--point open/open"),
        ("precharge --charged 100", "--charged"),
        ("precharge --html out.csv", "the same file"),
    ],
)
def test_bad_input_names_its_option_and_writes_nothing(arguments, cause, imdlab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = imdlab("study", *arguments.split(), "--csv", "out.csv")
    assert (done.code, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert cause in done.err
