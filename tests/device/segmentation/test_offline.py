from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.manifold import Isomap as ExactIsomap

from latentwalk.device import LatentwalkError
from latentwalk.device.gait import analyse_gait
from latentwalk.device.segmentation import segment
from latentwalk.device.segmentation.body import joint_of
from latentwalk.device.segmentation.extrema import Extremum, local_extrema, main_extrema, similarity_errors_s
from latentwalk.device.segmentation.isomap import Isomap
from latentwalk.device.segmentation.poses import find_layout, poses_of
from latentwalk.firmware_bridge.files import ReadOptions, read_recording
from support.gaits import bvh, feet, limb_angles_deg, orientations, recorded, remounted, strikes_s, without


@pytest.fixture
def skeleton(tmp_path):
    def read(text=None, encoding="utf-8", **how):
        (tmp_path / "walk.bvh").write_bytes((text or bvh(**how)).encode(encoding))
        return read_recording(tmp_path / "walk.bvh")

    return read


def left_ankle_m(recording, **how):
    layout = find_layout(recording, **how)
    (frames,) = poses_of(recording, layout)
    return frames.time_s, frames.values[:, layout.columns(["left_ankle"])]


def true_ankle_m(time_s, thigh_m=0.42, shank_m=0.42):
    """Forward and up from the hip."""
    thigh, shank = (np.radians(limb_angles_deg(time_s)[f"left_{limb}"]) for limb in ("thigh", "shank"))
    return np.column_stack(
        [sign * (thigh_m * f(thigh) + shank_m * f(shank)) for sign, f in ((1, np.sin), (-1, np.cos))]
    )


@pytest.mark.parametrize(("unit", "heading_deg"), [(100, 0), (1, 130), (1000, -60), (39.37, 180)])
def test_joint_angles_become_positions_in_any_unit_and_heading(skeleton, unit, heading_deg):
    time_s, ankle_m = left_ankle_m(skeleton(unit=unit, heading_deg=heading_deg))
    assert ankle_m[:, [0, 2]] == pytest.approx(true_ankle_m(time_s), abs=0.012)
    assert ankle_m[:, 1] == pytest.approx(0.1, abs=0.001)


@pytest.mark.parametrize(("seed", "heading_deg"), [(0, 0), (1, 75), (2, 200)])
def test_orientations_become_positions_in_any_mounting(seed, heading_deg):
    recording = recorded(*orientations(seed=seed, heading_deg=heading_deg))
    time_s, ankle_m = left_ankle_m(recording, limbs_m={"thigh": 0.5})
    assert ankle_m[:, [0, 2]] == pytest.approx(true_ankle_m(time_s, thigh_m=0.5), abs=0.012)


def test_the_rooms_axes_can_be_kept_as_in_the_paper(skeleton):
    turned = skeleton(turn_deg=180)
    (time_s, own_m), (_, room_m) = (left_ankle_m(turned, keep_heading=keep) for keep in (False, True))
    assert room_m[time_s < 6.9, 0] == pytest.approx(own_m[time_s < 6.9, 0], abs=1e-3)
    assert room_m[time_s > 9.1, 0] == pytest.approx(-own_m[time_s > 9.1, 0], abs=1e-3)


@pytest.mark.parametrize(
    "name", ["LowerLeg_L", "LeftLeg", "mixamorig:LeftLeg", "ltibia", "left_shank", "L Calf"]
)
def test_each_tools_name_for_the_knee_is_known(name):
    assert joint_of(name) == "left_knee"


def test_arms_and_legs_each_have_their_own_period_and_intervals(skeleton):
    legs, arms = segment(skeleton(stride_s=1.2, arm_s=0.8))
    assert (legs.group, legs.points) == ("legs", ("LeftLeg", "LeftFoot", "RightLeg", "RightFoot"))
    assert (legs.period_s, arms.period_s) == pytest.approx((1.2, 0.8), abs=0.01)
    assert [interval.state for interval in legs.intervals] == ["still", "active", "still"]
    assert (legs.intervals[1].start_s, legs.intervals[1].end_s) == pytest.approx((2, 14), abs=0.35)
    assert len(legs.joint_extrema) == 12
    assert legs.to_dict()["similarity_error_percent"] < 3.6


@pytest.mark.parametrize(("stride_s", "size"), [(3.4, 1.0), (1.0, 0.15)])
def test_slow_and_shuffling_walks_are_segmented(skeleton, stride_s, size):
    (knees,) = segment(skeleton(stride_s=stride_s, size=size), groups={"knees": ["left_knee", "RightLeg"]})
    assert knees.period_s == pytest.approx(stride_s, rel=0.02)


def test_each_active_interval_has_its_own_period_and_a_gap_is_not_still():
    strikes = np.concatenate((strikes_s(20), strikes_s(20, step_s=0.8, start_s=25)))
    (legs,) = segment(recorded(*(remounted(without(s, 17, 21), 3) for s in feet(strikes))))
    assert [i.state for i in legs.intervals] == [
        "still",
        "active",
        "still",
        "missing",
        "still",
        "active",
        "still",
    ]
    assert [i.period_s for i in legs.intervals if i.period_s] == pytest.approx([1.1, 1.6], abs=0.02)
    assert legs.to_dict()["model_based"] is None


def test_a_body_at_rest_has_no_period(skeleton):
    legs = segment(skeleton(size=0))[0].to_dict()
    assert (legs["period_s"], legs["maxima_s"], [i["state"] for i in legs["intervals"]]) == (
        None,
        [],
        ["still"],
    )


def test_isomap_is_scikit_learns_and_landmarks_come_close():
    along = np.random.default_rng(0).uniform(0, 9, 2000)
    spiral = np.column_stack(((1 + along) * np.cos(along), (1 + along) * np.sin(along), 0 * along))
    exact = ExactIsomap(n_neighbors=12, n_components=1).fit_transform(spiral[:400])[:, 0]
    for fitted_to, tolerance in ((spiral[:400], 0.01), (spiral, 1.5)):
        ours = Isomap.fit(fitted_to, neighbours=12).embed(spiral[:400])
        assert (ours - ours.mean()) * np.sign(ours @ exact) == pytest.approx(exact, abs=tolerance)


def test_a_stride_that_repeats_exactly_is_still_cut_into_equal_halves():
    (legs,) = segment(recorded(*orientations(stride_s=1.5)))
    assert np.diff([point.time_s for point in legs.extrema[1:-1]]) == pytest.approx(0.75, abs=0.03)


def test_isomap_orders_clusters_that_no_neighbours_join():
    points = np.random.default_rng(0).normal(0, 0.01, (90, 3)) + np.repeat([0, 5, 10], 30)[:, None]
    assert np.diff(Isomap.fit(points).embed(points).reshape(3, 30).mean(axis=1)) == pytest.approx(
        8.66, abs=0.2
    )


def test_extrema_lie_between_frames_and_ripples_are_not_main_ones():
    time_s = np.arange(90) / 30
    curve = np.cos(2 * np.pi * (time_s - 0.21))
    assert [e.time_s for e in local_extrema(time_s, curve)] == pytest.approx(
        0.21 + np.arange(6) / 2, abs=1e-3
    )
    rippled = curve + 0.2 * np.cos(2 * np.pi * 9 * (time_s - 0.21))
    assert len(local_extrema(time_s, rippled)) > 20
    assert [e.is_maximum for e in main_extrema(time_s, rippled, np.full(90, 0.8))] == [True, False] * 3


def test_the_similarity_error_pairs_maxima_with_maxima():
    latent = [Extremum(1.0, True, 0), Extremum(2.0, False, 0)]
    joints = [
        Extremum(1.01, False, 0),
        Extremum(1.2, True, 0),
        Extremum(0.9, True, 0),
        Extremum(2.3, False, 0),
    ]
    assert similarity_errors_s(latent, joints) == pytest.approx([0.1, 0.3])


def test_a_skeleton_gives_steps_and_turns(skeleton):
    for recording in (skeleton(turn_deg=-120), recorded(*orientations())):
        figures = analyse_gait(recording).to_dict()
        assert (figures["source"], figures["steps"]) == ("skeleton", pytest.approx(20, abs=1))
        assert figures["cadence_spm"] == pytest.approx(100, abs=1)
    assert [turn.angle_deg for turn in analyse_gait(skeleton(turn_deg=-120)).turns] == pytest.approx(
        [-120], abs=6
    )


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace(" ", "\t").replace("Frame\tTime", "Frame Time"), "utf-16"),
        (lambda text: text.replace("\n{", " {") + "\n\n", "utf-8"),
        (lambda text: text + "0.1 0.2", "utf-8"),
    ],
)
def test_bvh_reads_the_same_as_other_tools_save_it(skeleton, change, encoding):
    assert np.array_equal(
        skeleton(change(bvh(3)), encoding).sensors[-1].values, skeleton(bvh(3)).sensors[-1].values
    )


@given(
    at=st.integers(0, 1500),
    length=st.integers(0, 30),
    noise=st.sampled_from(["", "}", "{", " nan ", "-1", "é"]),
)
def test_damaged_bvh_is_read_or_refused_but_never_crashes(tmp_path_factory, at, length, noise):
    text, path = bvh(0.2), tmp_path_factory.mktemp("bvh") / "damaged.bvh"
    path.write_text(text[:at] + noise + text[at + length :], encoding="utf-8")
    try:
        assert all(np.isfinite(samples.values).all() for samples in read_recording(path).sensors)
    except LatentwalkError as error:
        assert "damaged.bvh" in str(error)


def test_what_cannot_be_segmented_is_refused_with_the_cause(skeleton):
    left, right = feet(strikes_s())
    with pytest.raises(LatentwalkError, match=r"no joint or sensor 'tail'\. Choose from Hips"):
        segment(skeleton(), groups={"rear": ["tail"]})
    with pytest.raises(LatentwalkError, match="no unbroken 1 s"):
        segment(recorded(left, replace(right, time_s=right.time_s + 100)))
    with pytest.raises(LatentwalkError, match="no motion to segment"):
        segment(recorded(replace(left, values=0 * left.values)))


def test_real_walks_in_four_styles_meet_the_papers_worst_error(data):
    clips = sorted((data / "bandai").rglob("*_001.bvh"))
    errors = [segment(read_recording(clip))[0].to_dict()["similarity_error_percent"] for clip in clips]
    assert len(errors) >= 4
    assert max(errors) < 3.6


def test_a_real_patients_slow_walk_is_segmented(data):
    # The data set marks 81 foot movements, with a median stride of 2.04 s.
    (legs,) = segment(read_recording(data / "truong/100-1.csv", ReadOptions(needs_gravity=False)))
    assert (legs.period_s, len(legs.extrema)) == pytest.approx((2.04, 81), rel=0.05)
