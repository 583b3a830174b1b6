import zipfile

import pytest

from latentwalk.firmware_bridge import LatentwalkError, ReadOptions, Recording, read_recording
from latentwalk.firmware_bridge.files import find_recordings, people_of
from support.tables import PLAIN, assert_same, swaying, table

TRUTH = swaying(3)
TEXT = table(PLAIN, TRUTH.time_s, TRUTH.values)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study/ada").mkdir(parents=True)
    files = {
        "ada/one.csv": TEXT,
        "two.TSV": TEXT,
        ".hidden.csv": TEXT,
        "README.txt": "Hi",
        "ages.csv": "a,b\n1,2",
    }
    for name, text in files.items():
        (tmp_path / "study" / name).write_text(text)


def test_paths_keep_their_spelling_and_count_once(study, caplog):
    found = find_recordings(["./study//two.TSV", "./study/"])
    assert found == ["./study//two.TSV", "./study/ada/one.csv"]
    assert read_recording(found[0]).name == found[0]
    assert [record.getMessage() for record in caplog.records] == [
        "Skipped ./study/ages.csv: it has no header of a recording."
    ]


def test_a_zip_of_several_is_opened_like_a_folder(study):
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("a/one.csv", TEXT)
        archive.writestr("two.csv", TEXT)
    assert find_recordings(["all.zip"]) == ["all.zip/a/one.csv", "all.zip/two.csv"]
    assert_same(read_recording("all.zip/a/one.csv").sensor(), TRUTH)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("study", "holds 2 recordings"),
        ("nowhere.csv", "does not exist"),
        ("", "empty"),
        ("/dev/null", "device"),
    ],
)
def test_paths_that_are_not_one_recording(study, path, cause):
    with pytest.raises(LatentwalkError, match=cause):
        read_recording(path)


def test_an_empty_folder_is_an_error(tmp_path):
    with pytest.raises(LatentwalkError, match="no recording"):
        find_recordings([tmp_path])


@pytest.mark.parametrize(
    ("names", "same"),
    [
        (["walk_p01.csv", "sit_P1.csv", "walk_p2.csv"], [0, 0, 2]),
        (["subject3/a.csv", "subject3/b.csv", "subject4/a.csv"], [0, 0, 2]),
        (["ada/walk_1.csv", "ada/sit_1.csv", "bo/walk_1.csv"], [0, 0, 2]),
        (["ada_walk.csv", "bo_walk.csv", "ada_sit.csv"], [0, 1, 0]),
        (["day1/ada.csv", "day1/bo.csv", "2026-03-02/ada.csv"], [0, 1, 0]),
        (["ada/monday/log.csv", "ada/tuesday/log.csv", "bo/monday/log.csv"], [0, 0, 2]),
        (["ada_day1/a.csv", "ada_day2/a.csv", "bo_day1/a.csv"], [0, 0, 2]),
        (["walk_ada.csv", "sit_ada.csv", "walk_bo.csv"], [0, 0, 2]),
        (["s1_walk.csv", "s1_sit.csv", "s2_walk.csv"], [0, 0, 2]),
        (["SA01/F01.csv", "SA01/F02.csv", "SA02/F01.csv"], [0, 0, 2]),
        (["p1/s1.csv", "p1/s2.csv", "p2/s1.csv"], [0, 0, 2]),
    ],
)
def test_people(names, same):
    people = people_of([Recording((), name) for name in names], strict=True)
    assert [people.index(person) for person in people] == same


@pytest.mark.parametrize(
    ("names", "guessed"),
    [
        (["ada_s1.csv", "ada_s2.csv"], [0, 0]),
        (["ada_s1.csv", "ada_s2.csv", "bo_s1.csv"], [0, 0, 2]),
        (["ada1.csv", "ada2.csv", "bo1.csv"], [0, 0, 2]),
        (["day1/walk.csv", "day2/walk.csv"], [0, 1]),
        (["walk_1.csv", "walk_2.csv"], [0, 1]),
    ],
)
def test_names_that_can_be_read_in_two_ways_or_none_are_refused_when_it_matters(names, guessed):
    recordings = [Recording((), name) for name in names]
    with pytest.raises(LatentwalkError, match="--people"):
        people_of(recordings, strict=True)
    people = people_of(recordings)
    assert [people.index(person) for person in people] == guessed


@pytest.mark.parametrize(
    ("rule", "person"), [("name", "two"), ("(a[a-z]a)/", None), ("t(w)o", "w"), ("(", None)]
)
def test_the_user_says_who_is_who(study, rule, person):
    if person:
        assert read_recording("study/two.TSV", ReadOptions(people=rule)).person == person
    else:
        with pytest.raises(LatentwalkError, match="--people"):
            read_recording("study/two.TSV", ReadOptions(people=rule))


def test_two_data_sets_never_share_a_person():
    assert len(set(people_of([Recording((), dataset=name, person="1") for name in "ab"]))) == 2
