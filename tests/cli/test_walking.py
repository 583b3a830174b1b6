import json
from dataclasses import replace

import numpy as np

from latentwalk.firmware_bridge.files import write_plain_csv
from support import json_lines, latentwalk
from support.walks import walk


def written(path, samples):
    write_plain_csv(path, [(samples,)])
    return path


def test_a_trained_model_is_drawn_and_then_used_by_replay(tmp_path):
    # A brisk walk is nothing new to the shipped model, but is to that of someone who walks gently.
    fall = written(tmp_path / "fall $x^$.csv", walk(20, falls_s=[12], bounce=5))
    model, plot = tmp_path / "own.lwm", tmp_path / "own.png"
    arguments = ("--out", model, "--steps", 30, "--plot", plot, "--plot-fall", fall, "--json")
    done = latentwalk("train", "walking", written(tmp_path / "walk.csv", walk(30, bounce=1)), *arguments)
    assert json.loads(done.stdout)["walking_s"] == 30
    assert "30/30" in done.stderr
    assert plot.read_bytes().startswith(b"\x89PNG")

    def unusual_s(*options):
        events = json_lines(latentwalk("replay", fall, "--json", *options).stdout)
        return [round(event["time_s"]) for event in events if event["type"] == "unusual_motion"]

    assert unusual_s() == [12]
    assert unusual_s("--model", model)[0] < 3


def test_a_failed_training_leaves_the_old_model_alone(tmp_path):
    (tmp_path / "own.lwm").write_text("old")
    short = written(tmp_path / "walk.csv", walk(3))
    done = latentwalk("train", "walking", short, "--out", tmp_path / "own.lwm", check=False)
    assert (done.returncode, (tmp_path / "own.lwm").read_text()) == (1, "old")
    assert "Too little data" in done.stderr


def test_evaluate_compares_the_scores_person_by_person(tmp_path):
    for person, bounce in (("ada", 1.5), ("bo", 2.5)):
        written(tmp_path / f"{person}_walk.csv", walk(50, bounce=bounce))
        fall = walk(10, bounce=bounce, falls_s=[6])
        written(tmp_path / f"{person}_fall.csv", replace(fall, labels=np.repeat(["", "fall"], 250)))
    result = json.loads(latentwalk("evaluate", "walking", tmp_path, "--steps", 20, "--json").stdout)
    assert list(result["people"]) == ["ada", "bo"]
    assert list(result["mean"]) == ["variance", "mean", "surprise", "mahalanobis"]
    assert (result["mean"]["variance"]["falls"], result["mean"]["variance"]["walking"]) == (1, 0)


def test_evaluate_classifies_real_postures(data, tmp_path):
    files = sorted((data / "hapt" / "Raw-Data").glob("acc_*_user01.txt"))
    options = ("--preset", "paper", "--classes", "walking,standing,laying", "--steps", 60, "--json")
    done = latentwalk("evaluate", "walking", *files, *options, "--plot", tmp_path / "classes.svg")
    assert min(json.loads(done.stdout)["mean"]["variance"].values()) > 0.9
    assert "laying" in (tmp_path / "classes.svg").read_text()
