import csv

import numpy as np
import pytest

from latentwalk.cli.options.activity import METHOD_NAMES
from latentwalk.device.activity.recogniser import label_samples
from latentwalk.evaluate.activity.cross_validation import fit_folds
from latentwalk.firmware_bridge import LatentwalkError, Recording, Samples, read_recording
from latentwalk.train.activity import METHODS, ActivitySettings, fit_activity
from support import json_lines, latentwalk

NAMES = np.array(["Küche, sitzend", "=1+1", "$on_$ stairs"])


def person(seed, rows=1200):
    rng = np.random.default_rng(seed)
    truth = np.repeat(np.concatenate([rng.permutation(3) for _ in range(rows // 300)]), 100)
    values = np.column_stack((truth == 1, truth == 2)) * 40 + rng.normal(0, 4, (rows, 2))
    return Samples(np.arange(rows) / 10, values, ("grip", "strain"), labels=NAMES[truth])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    for seed, name in enumerate(("ada", "bo", "cy")):
        samples = person(seed)
        with (folder / f"{name}_day1.csv").open("w", newline="", encoding="utf-8") as file:
            rows = zip(samples.time_s, *samples.values.T, samples.labels, strict=True)
            csv.writer(file).writerows([("time_s", *samples.channels, "label"), *rows])
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def model(files, tmp_path_factory):
    out = tmp_path_factory.mktemp("model") / "own.lwm"
    (summary,) = json_lines(latentwalk("train", "activity", *files[:2], "--out", out, "--json").stdout)
    assert summary["labels"] == sorted(NAMES)
    return out


@pytest.mark.parametrize("how", [(), ("--smooth",), ("--lag", "1")])
def test_label_writes_a_row_for_every_sample(files, model, tmp_path, how):
    latentwalk("label", files[2], "--model", model, "--out", tmp_path / "out.csv", *how)
    header, *rows = csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())
    truth = person(2)
    assert header == ["time_s", "label"]
    assert [float(row[0]) for row in rows] == truth.time_s.tolist()
    as_text = np.char.replace(truth.labels, "=", "'=")
    assert (np.array(rows)[:, 1] == as_text).mean() > 0.95


def test_replay_gives_activity_events_for_any_channels(files, model):
    events = json_lines(latentwalk("replay", files[2], "--model", model, "--json").stdout)
    truth = person(2).labels
    assert [e["label"] for e in events] == [truth[0], *truth[1:][truth[1:] != truth[:-1]]]


def test_evaluate_leaves_each_person_out(files, tmp_path):
    arguments = ("--method", "hmm", "--method", "crf", "--tolerance", "0.5", "--plot", tmp_path / "plot.png")
    results = json_lines(latentwalk("evaluate", "activity", *files, *arguments, "--json").stdout)
    assert [result["method"] for result in results] == ["hmm", "crf"]
    for result in results:
        assert list(result["accuracy_by_person"]) == ["ada", "bo", "cy"]
        assert np.sum(result["confusion"]) == 3600
        assert result["accuracy"] > 0.97
        assert result["transition_recall"] > 0.8
    assert (tmp_path / "plot.png").stat().st_size > 10_000


def test_evaluate_scores_a_given_model(files, model):
    table = latentwalk("evaluate", "activity", files[2], "--model", model).stdout
    assert "transition precision" in table
    assert "Küche, sitzend" in table


def test_no_fold_trains_on_its_own_person():
    recordings = [Recording((person(n, 300 * 2**n),), person=name) for n, name in enumerate("aabc")]
    folds = fit_folds(recordings, ActivitySettings(method="hmm"))
    assert [(name, part.provenance["duration_s"]) for name, _, part in folds] == [
        *(("a", 360), ("a", 360), ("b", 330), ("c", 210))
    ]


def test_refusals(files, model, tmp_path):
    before = files[0].read_bytes()
    for arguments, words in [
        (("label", files[0], "--model", model, "--out", files[0]), "would be lost"),
        (("label", files[0], "--placement", "walker", "--out", tmp_path / "x.csv"), "has no acc_x_mps2"),
        (("label", files[0], "--placement", "wrist", "--out", tmp_path / "x.csv"), "train activity"),
        (("train", "activity", files[0], "--states", "5", "--out", tmp_path / "x.lwm"), "--method hmm-em"),
        (("evaluate", "activity", files[0]), "two or more people"),
    ]:
        done = latentwalk(*arguments, check=False)
        assert done.returncode
        assert words in done.stderr
    assert files[0].read_bytes() == before
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("labels", "settings", "words"),
    [
        (None, {}, "two or more labels"),
        (np.full(1200, "walk"), {"method": "crf"}, "1200 of 'walk'"),
        (np.arange(1200).astype(str), {}, "1200 different values"),
        (None, {"method": "hmm-em"}, "--states"),
        (None, {"view": "cop"}, "load_front_left_n"),
        (None, {"channels": ("pulse",)}, "has no pulse"),
    ],
)
def test_data_that_cannot_teach_is_refused(labels, settings, words):
    samples = person(0)
    with pytest.raises(LatentwalkError, match=words):
        recording = Recording((Samples(samples.time_s, samples.values, samples.channels, labels=labels),))
        fit_activity([recording], ActivitySettings(**settings))


def test_without_any_labels_states_are_numbered():
    samples = person(0)
    recording = Recording((Samples(samples.time_s, samples.values, samples.channels),))
    part = fit_activity([recording], ActivitySettings(method="hmm-em", states=3))
    assert set(label_samples(part, samples)) == {"state_1", "state_2", "state_3"}


def test_the_command_offers_every_method():
    assert tuple(METHODS) == METHOD_NAMES


def test_the_default_beats_the_papers_hmm_on_unseen_real_people(data):
    files = sorted((data / "hapt/Raw-Data").glob("acc_*"))
    training, unseen = list(map(read_recording, files[:12:2])), read_recording(files[-2]).sensor()
    known = unseen.labels != ""
    default, hmm = (
        (label_samples(fit_activity(training, ActivitySettings(method=method)), unseen) == unseen.labels)[
            known
        ]
        for method in ("window-crf", "hmm")
    )
    assert default.mean() > max(0.88, hmm.mean() + 0.1)
