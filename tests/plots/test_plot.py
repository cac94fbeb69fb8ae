"""Pictures of results whose right look is known. They are laid out by hand, so that nothing has to be compiled."""

import json

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import stats

from hybridrd_spec import plot


def result(counts, species=("N",), method="hybrid", spacing=1.0, name="model"):
    """`counts` is (run, time, species, *lattice). Boxes from 25 up are mean field; samples are one time unit apart."""
    counts = np.asarray(counts, float)
    axes = tuple("xyz"[: counts.ndim - 3])
    totals = counts.sum(axis=tuple(range(3, counts.ndim)))
    settings = {"method": method, "threshold": dict.fromkeys(species, 25)}
    return xarray.Dataset(
        {
            "counts": (("run", "time", "species", *axes), counts),
            "mean_field": (("run", "time", "species", *axes), counts >= 25),
            "totals": (("run", "time", "species"), totals),
            "final_totals": (("run", "species"), totals[:, -1]),
            "t_stop": ("run", np.isfinite(totals[..., 0]).sum(axis=1) - 1.0),
            "failed": ("run", np.zeros(len(counts), bool)),
        },
        {"run": np.arange(len(counts)), "time": np.arange(float(counts.shape[1])), "species": list(species)}
        | {axis: (np.arange(size) + 0.5) * spacing for axis, size in zip(axes, counts.shape[3:], strict=True)},
        {"format_version": 1, "hybridrd_version": "1", "model_name": name}
        | {"settings": json.dumps(settings), "parameters": "{}"},
    )


def front(runs=1, **options):
    """Of 100 boxes, 10 * (time + 1) + run are full, and the next holds 3."""
    full = 10 * (np.arange(5)[:, None, None] + 1) + np.arange(runs)[:, None, None, None]
    return result(np.where(np.arange(100) < full, 100, 3 * (np.arange(100) == full)), **options)


def block(*shape):
    counts = np.zeros((1, 3, 1, *shape))
    counts[(0, slice(None), 0, slice(1, 3), *[slice(2, 5)] * (len(shape) - 1))] = 50
    return result(counts, spacing=0.5)


def swept(**vary):
    """Four runs at each point. The first dies out, and the others end at 3, 4 and 5 times the product of the values."""
    data = result(np.array([0, 3, 4, 5])[:, None, None] * np.ones((4, 2, 1))).drop_vars(["counts", "mean_field"])
    data = data.expand_dims({name: np.array(values, float) for name, values in vary.items()}).copy(deep=True)
    for name in vary:
        data["final_totals"] = data["final_totals"] * data[name].where(np.isfinite(data[name]), 100)
    return data.assign_attrs(sweep=json.dumps({name: {"dimension": name} for name in vary}))


def with_field(values, species=True):
    """`values` is (run, time, *lattice), of the field V. Beside it, N is 1 in every box."""
    values = np.asarray(values, float)[:, :, None]
    data = result(np.ones_like(values))
    boxes = ("run", "time", "field", *data["counts"].dims[3:])
    data = data.assign(fields=(boxes, values)).assign_coords(field=["V"])
    data["field_averages"] = data["fields"].mean(boxes[3:])
    return data if species else data.drop_dims("species")


def with_observable(data, name, values):
    values = np.asarray(values, float)[..., None]
    return data.assign(observables=(("run", "time", "observable"), values)).assign_coords(observable=[name])


def marked(axes, gid):
    (artist,) = (child for child in axes.get_children() if child.get_gid() == gid)
    return artist


def key(figure):
    return [text.get_text().strip() for legend in figure.legends for text in legend.get_texts()]


def test_a_front_shows_its_two_regimes_and_their_interface():
    figure = plot(front(spacing=0.5))
    profile, close_up, history = figure.axes[:3]
    assert key(figure) == ["mean field", "stochastic", "interface", "threshold, 25", "empty"]
    assert marked(profile, "mean field").get_paths()[0].get_extents().bounds == (0, 0, 25, 100)
    assert marked(profile, "stochastic").get_paths()[0].get_extents().bounds == (25, 0, 25, 3)
    assert [segment[0, 0] for segment in marked(profile, "interface").get_segments()] == [25]
    assert np.mean(close_up.get_xlim()) == 25
    x, t = marked(history, "interface").get_data()
    assert (np.nanmin(x), np.nanmax(x), np.nanmax(t)) == (5, 25, 4.5)


def test_profiles_at_chosen_times_of_a_chosen_run():
    figure = plot(front(3), kind="profile", time=[0.9, 3], run=2)
    assert key(figure)[:2] == ["t = 1", "t = 3"]
    assert [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_gid() == "interface"] == [22, 42]
    assert "run 2 of 3" in figure.get_suptitle()


def test_the_mean_of_full_runs_and_a_summary_look_alike(monkeypatch):
    monkeypatch.setattr("hybridrd_spec.plots.view._BATCH_VALUES", 200)
    full = front(5)
    summary = full.drop_vars(["counts", "mean_field"]).assign(
        counts_mean=full["counts"].mean("run"),
        counts_variance=full["counts"].var("run", ddof=1),
        mean_field_share=full["mean_field"].mean("run"),
    )
    first, second = plot(full, kind="profile", run="mean"), plot(summary, kind="profile")
    assert key(first) == key(second) and "± SD" in key(first)
    for one, other in zip(first.axes[0].collections, second.axes[0].collections, strict=True):
        assert_allclose(one.get_paths()[0].vertices, other.get_paths()[0].vertices, atol=1e-9)
    with pytest.raises(ValueError, match="--save full"):
        plot(summary, run=1)


def test_a_run_that_stopped_is_drawn_up_to_its_last_sample():
    data = front()
    data["counts"][:, 3:] = data["totals"][:, 3:] = np.nan
    assert plot(data).axes[0].get_title("left") == "t = 2"
    with pytest.raises(ValueError, match="ended early"):
        plot(data, time=4)


def test_a_run_without_samples_is_passed_over_or_refused():
    data = front(2)
    data["counts"][0] = data["totals"][0] = np.nan
    assert "run 1 of 2" in plot(data).get_suptitle()
    with pytest.raises(ValueError, match="run 0 had ended before the first sample"):
        plot(data, run=0)


def test_a_field_has_x_to_the_right_and_its_interface_on_the_faces():
    axes = plot(block(6, 8), time=1).axes[0]
    assert_array_equal(np.argwhere(axes.images[0].get_array() == 50)[[0, -1]], [(2, 1), (4, 2)])
    assert axes.images[0].origin == "lower" and list(axes.images[0].get_extent()) == [0, 3, 0, 4]
    x, y = marked(axes, "interface").get_data()
    assert (np.nanmin(x), np.nanmax(x), np.nanmin(y), np.nanmax(y)) == (0.5, 1.5, 1, 2.5)
    assert np.nansum(np.hypot(np.diff(x), np.diff(y))) == 5


def test_a_wall_is_no_interface():
    data = block(6, 8)
    figure = plot(data.assign(mask=data["mean_field"][0, 0, 0].reset_coords(drop=True)))
    assert key(figure) == ["outside the domain"]


def test_slices_pass_through_the_particles_or_where_asked():
    figure = plot(block(6, 12, 12))
    assert figure.axes[0].get_title("left") == "t = 2, z = 1.75"
    assert all(axes.images[0].get_array().max() == 50 for axes in figure.axes[:3])
    assert plot(block(6, 12, 12), at={"z": 5}).axes[0].images[0].get_array().max() < 1
    assert "mean field" in key(plot(block(6, 12, 12), at={"y": 1.7, "z": 1.7}))


def test_an_axis_of_one_box_is_dropped():
    assert plot(result(np.ones((1, 2, 1, 1, 9)))).axes[0].get_xlabel() == "y"


def test_totals_show_the_mean_in_the_middle_90_percent():
    axes = plot(result(np.arange(101.0)[:, None, None] * np.ones((1, 3, 1)))).axes[0]
    assert_allclose(axes.lines[0].get_ydata(), 50)
    assert_allclose(axes.collections[0].get_paths()[0].get_extents().intervaly, (5, 95))


def test_totals_tell_how_many_runs_are_still_going():
    counts = np.ones((12, 3, 1))
    counts[:5, 2] = np.nan
    figure = plot(result(counts))
    assert figure.axes[1].lines[0].get_ydata().tolist() == [12, 12, 7]
    assert "mean of the runs still going" in key(figure)


def test_copies_of_a_deterministic_run_are_not_shown_as_an_ensemble():
    figure = plot(result(np.ones((20, 3, 1)), method="pde"))
    assert not figure.axes[0].collections and "runs" not in figure.get_suptitle()


def test_runs_with_the_same_total_are_no_copies_if_their_boxes_differ():
    full = result(np.tile(np.eye(3)[:, None, None], (4, 2, 1, 1)), method="pde")
    summary = full.drop_vars(["counts", "mean_field"]).assign(
        counts_mean=full["counts"].mean("run"),
        counts_variance=full["counts"].var("run", ddof=1),
        mean_field_share=full["mean_field"].mean("run"),
    )
    for data in (full, summary):
        figure = plot(data, kind="profile", run="mean")
        assert "± SD" in key(figure) and "mean of 12 runs" in figure.get_suptitle()
    observed = with_observable(full.drop_vars("counts"), "left", full["counts"][:, :, 0, 0])
    assert_allclose(plot(observed).axes[1].lines[0].get_ydata(), 1 / 3)


def test_an_observable_does_not_hide_the_species_of_its_name():
    data = with_observable(front(), "N", np.ones((1, 5)))
    assert plot(data).axes[0].get_ylabel() == "N per box"
    assert [axes.get_ylabel() for axes in plot(data, kind="totals", species="N").axes] == ["total N", "N (observable)"]


def test_an_observable_without_a_value_does_not_end_a_run():
    data = with_observable(result(np.ones((2, 2, 1))), "ratio", [[1, 1], [1, np.nan]])
    assert len(plot(data, species="ratio").axes) == 1


def test_late_samples_keep_their_own_times():
    data = front().assign_coords(time=1000 + np.arange(5) / 4)
    assert key(plot(data, kind="profile", time=[1000, 1000.25]))[:2] == ["t = 1000", "t = 1000.25"]


def test_the_bars_of_a_sweep_are_students_intervals():
    sample = [0, 3, 4, 5]
    bar = plot(swept(a=[1, 2])).axes[0].collections[0].get_segments()[0]
    assert_allclose(bar[:, 1], stats.t.interval(0.95, 3, np.mean(sample), stats.sem(sample)), rtol=1e-4)


def test_a_sweep_shows_final_means_and_extinction():
    means, extinction = plot(swept(a=[4, 1, 16, 2])).axes
    assert_allclose(means.lines[0].get_xydata(), [(1, 3), (2, 6), (4, 12), (16, 48)])
    assert means.get_xscale() == "log"
    assert extinction.lines[0].get_ydata().tolist() == [0.25] * 4


@pytest.mark.parametrize("name", ["field", "parameter"])
def test_a_swept_parameter_may_have_the_name_of_an_unused_coordinate(name):
    data = swept(**{name: [1, 2]})
    assert plot(data).axes[0].get_xlabel() == name
    assert f"{name}=2" in plot(data, at={name: 2}).get_suptitle()


def test_sweeps_of_more_parameters():
    assert key(plot(swept(b=[1, 2], a=[1, 2, 3]))) == ["b = 1", "b = 2"]
    image = plot(swept(a=range(1, 8), b=range(1, 7))).axes[0].images[0].get_array()
    assert_allclose(image, 3 * np.outer(range(1, 7), range(1, 8)))
    assert "c=5" in plot(swept(a=[1, 2], b=[1, 2], c=[5, 6])).get_suptitle()
    assert_allclose(plot(swept(a=[1, 2], b=[1, 2]), at={"b": 2}).axes[0].lines[0].get_ydata().astype(float), (6, 12))
    ticks = plot(swept(threshold=[10, np.inf])).axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["10", "∞"]


@pytest.mark.parametrize("data", [front(), block(6, 8), block(6, 6, 6)], ids=["1D", "2D", "3D"])
def test_an_animation_has_a_frame_for_each_sample(data, tmp_path):
    plot(data, tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == data.sizes["time"]


@pytest.mark.filterwarnings("error")
def test_an_empty_lattice_and_a_point_source_are_drawn(tmp_path):
    plot(result(np.zeros((2, 3, 1, 9))), tmp_path / "empty.pdf")
    counts = np.ones((1, 4, 1, 5, 5))
    counts[0, 0, 0, 2, 2] = 1e9
    assert plot(result(counts), tmp_path / "source.png").axes[0].images[0].norm(10) > 0.1


def test_names_stay_text(tmp_path):
    name = r"$\nonsense{$ <&> 50%"
    figure = plot(result(np.ones((1, 3, 2)), species=("_a", "λ"), name=name), tmp_path / "names.svg")
    assert figure.get_suptitle().startswith(name)
    assert key(figure) == ["_a", "λ"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (front(), {"kind": "profil"}, "Did you mean 'profile'"),
        (front(), {"kind": "field"}, "two or three axes"),
        (front(), {"kind": "sweep"}, "result of a sweep"),
        (front(), {"species": "M"}, "no species or observable 'M'"),
        (front(), {"run": 1}, "from 0 to 0"),
        (front(), {"time": 9}, "from 0 to 4"),
        (front(), {"at": {"z": 1}}, "neither an axis"),
        (front(), {"at": {"x": 500}}, "outside the lattice"),
        (front(), {"at": {"x": 5}}, "cannot be cut at x=4.5"),
        (block(6, 8), {"kind": "totals", "at": {"y": 1}}, "all boxes together"),
        (front(2).sel(run=1), {}, "lost its dimension run"),
        (front().sel(species="N"), {}, "lost its dimension species"),
        (front().isel(time=[1, 0]), {}, "do not rise"),
        (front(), {"output": "picture.bmp"}, r"ends in \.png"),
        (front(), {"output": "no/such/picture.png"}, "no folder"),
        (front(), {"output": "film.gif", "kind": "totals"}, "an animation"),
        (front().drop_vars("counts"), {"kind": "profile"}, "only totals"),
        (block(6, 8), {"kind": "profile"}, "--at y=2"),
        (swept(a=[1, 2]), {"kind": "totals"}, "--at a=1"),
        (swept(a=[1, 2]), {"at": {"a": 3}}, "a = 1, 2, not 3"),
        (np.ones(3), {}, "not a hybridrd result"),
    ],
)
def test_wrong_pictures(data, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        plot(data, **options)
    assert not list(tmp_path.iterdir())


def test_a_rearranged_dataset_is_drawn_as_it_was_or_refused(tmp_path):
    data = block(6, 6)
    plot(data, tmp_path / "stored.png")
    plot(data.transpose(), tmp_path / "transposed.png")
    assert_array_equal(*(np.asarray(Image.open(tmp_path / f"{name}.png")) for name in ("stored", "transposed")))
    for changed in (data.sortby("y", ascending=False), data.isel(y=slice(2, None))):
        with pytest.raises(ValueError, match="cut or reordered along y"):
            plot(changed)


def test_a_dataset_without_its_totals_is_refused():
    with pytest.raises(ValueError, match="it lacks totals"):
        plot(front().drop_vars("totals"))


@pytest.mark.parametrize("species", [True, False])
def test_the_profile_of_a_field_has_both_signs_and_no_regimes(species, tmp_path):
    data = with_field(np.ones((1, 2, 1)) * [-40, 0, 30], species)
    figure = plot(data, kind="profile", species="V")
    (axes,) = figure.axes
    assert marked(axes, "field").get_segments()[0][::2, 1].tolist() == [-40, 0, 30]
    assert axes.get_ylim()[0] < -40 and axes.get_ylabel() == "V" and not key(figure)
    plot(data, tmp_path / "film.gif")


def test_the_colours_of_a_field_centre_on_zero_if_it_has_both_signs():
    for values, limits in (([-4, 0, 1], (-4, 4)), ([-70, -65, -60], (-70, -60))):
        image = plot(with_field(np.ones((1, 2, 3, 1)) * values), species="V", time=1).axes[0].images[0]
        assert (image.norm.vmin, image.norm.vmax) == limits
        assert image.get_array()[:, 0].tolist() == values


def test_the_outside_of_a_region_is_not_drawn_as_empty():
    data = result(np.ones((1, 2, 1, 1)) * [3, 3, 0]).assign(regions=(("species", "x"), [[True, True, False]]))
    figure = plot(data, kind="spacetime")
    assert figure.axes[0].images[0].get_array().mask[0].tolist() == [False, False, True]
    assert key(figure) == ["outside its region"]


def test_totals_show_fields_and_parameters_from_the_start_on():
    data = with_field(np.full((1, 3, 4), -2)).assign_coords(time=[5.0, 6, 7], parameter=["dose"])
    data = data.assign(parameter_values=(("run", "time", "parameter"), [[[0], [1], [0]]]))
    panels = plot(data.assign_attrs(start=json.dumps({"time": 5})), kind="totals").axes
    assert [axes.get_ylabel() for axes in panels] == ["total N", "average V", "dose"]
    assert panels[1].get_ylim()[0] < -2 and panels[2].get_xlim() == (5, 7)
    assert panels[2].lines[0].get_drawstyle() == "steps-post"
