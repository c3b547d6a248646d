import pytest

from barstress.ingest.discovery import discover
from barstress.ingest.site.file import load_site
from barstress.ingest.site.schema import Site
from barstress.models.errors import InputError
from tests.sites import SITE, STRUCTURE, Bridge, table

SECTION = (
    "section = { width_mm = 300, height_mm = 500, depth_mm = 450, bar_count = 4, moment_knm = 100 }"
)


def load(tmp_path, content):
    path = tmp_path / "site.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_site(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("pattern", [r'"inbox\new\*"', r'"inbox\\new\\*"', r"['inbox\new\*']"])
def test_a_site_file_saved_on_windows_is_the_same_site(tmp_path, encoding, pattern):
    clean = SITE.replace('"bridge"', '"Brücke"').replace("inbox/*", "inbox/new/*")
    saved = clean.replace('"inbox/new/*"', pattern).replace("\n", "\r\n")
    saved = saved.replace(" = ", "\xa0= ").encode(encoding)
    assert load(tmp_path, saved) == load(tmp_path, clean)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.0254", "2.5", r"\[members.deck\] reinforcement_ratio: 2.5 is outside.*0.025 for 2.5 %"),
        ("bond_index = 0.088", "es_mpa = 200", r"\[members.deck\] es_mpa:.*200000 for 200 GPa"),
        ("cover_mm", "cover", r"\[members.deck\] cover: unknown key. Did you mean cover_mm"),
        ("files", "file", r"\[sources.dic\] file: unknown key. Did you mean files"),
        ("[sources.", "[source.", "source: unknown key. Did you mean sources"),
        ("crack-width", "width", r"\[sources.dic\] kind: give one of"),
        ('member = "deck"', 'member = "dek"', r"\[cracks.C1\] member:.*Did you mean deck"),
        ("reinforcement_ratio = 0.0254", "", r"\[members.deck\]: give reinforcement_ratio, or"),
        ("43.1", "43,1", "not valid TOML.*line 8.*decimal point"),
        ("131", "0.131", r"\[cracks.C1\] spacing_mm: 0.131 is outside"),
        ("131", "nan", "spacing_mm.*finite"),
        ('"bridge"', '"../x"', r"\[structure\] id:.*no slash"),
        ('"bridge"', '"b"\ntimezone = "zurich"', 'timezone:.*"Europe/Zurich"'),
        ("131", '131\nsecondary_of = "C1"', "C1 is not a main crack"),
        ('*"', '*"\nchannels.C2.zero = 1', r"channels.C2\]: there is no crack C2"),
        ('*"', '*"\nchannels.C1.reference_temperature_c = 9', "also needs temperature_co"),
        ('*"', '*"\nchannels.C1.rezero = [{tim = 1}]', "Did you mean time"),
        ('*"', '*"\n[schedule]\nevery_seconds = 5\ncron = "* * * * *"', "Keep one"),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_fix(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, SITE.replace(old, new))


def test_no_error_repeats_a_targets_url(tmp_path):
    with pytest.raises(InputError, match=r"\[\[notify\]\]") as caught:
        load(tmp_path, SITE + '[notify]\nurl = "mailto://user:hunter2@example.org"')
    assert "hunter2" not in str(caught.value)


def test_a_section_stands_in_for_the_ratio_and_the_site_survives_storage(tmp_path):
    text = SITE.replace("reinforcement_ratio = 0.0254", SECTION)
    site = load(tmp_path, text + 'start = 2026-03-01\ntimezone = "+01:00"')
    height_mm = 125
    assert site.members["deck"].tie.reinforcement_ratio == pytest.approx(
        1017.9 / (300 * height_mm), rel=1e-3
    )
    assert site.sources["dic"].read_options("UTC").start.isoformat() == "2026-02-28T23:00:00+00:00"
    assert Site.model_validate_json(site.model_dump_json(exclude_unset=True)) == site


def test_discovery_takes_any_case_of_ending_and_skips_passing_files(tmp_path):
    site = load(tmp_path, SITE.replace('"inbox/*"', '["inbox/*.csv", "more"]'))
    for name in ("inbox/a.CSV", "inbox/~$a.csv", "inbox/.a.csv", "more/b.dat", "more/c.dat.part"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = discover(tmp_path / "site.toml", site.sources["dic"], tmp_path / "uploads")
    assert sorted(file.label for file in found) == ["inbox/a.CSV", "more/b.dat"]


def test_a_copied_site_with_the_same_id_cannot_mix_its_readings_in(local_bridge, tmp_path):
    local_bridge.put("a.csv", table([0.1]))
    local_bridge.run()
    copy = Bridge(tmp_path / "copy", local_bridge.settings)
    with pytest.raises(InputError, match="already belongs to"):
        copy.run()
    local_bridge.site_path.unlink()
    assert copy.run().cracks[0].samples == 1


def test_too_many_cracks_are_refused_in_plain_words(tmp_path):
    cracks = "".join(f'cracks.K{number}.member = "deck"\n' for number in range(20_001))
    (tmp_path / "site.toml").write_text(cracks + STRUCTURE)
    with pytest.raises(InputError, match=r"\[cracks\]: 20,001 cracks are listed, and the limit is"):
        load_site(tmp_path / "site.toml")
