"""report.html in headless Chromium."""

import json
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread, imsave
from runs import SCENES, simulate

NAME = "</script><img src=x onerror=\"document.title='ran'\">"


def browse(page, fragment, action):
    command = ["chromium", "--headless", "--no-sandbox", "--disable-background-networking"]
    command += ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--window-size=900,700"]
    command += ["--enable-logging=stderr", f"--user-data-dir={page.parent / 'profile'}"]
    done = subprocess.run(
        [*command, action, f"{page.as_uri()}#{fragment}"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "Uncaught" not in done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    settings = ["steps=30", "solver.method=published", f"bodies.0.name={json.dumps(NAME)}"]
    run = simulate(SCENES / "drop.json", tmp_path_factory.mktemp("report"), settings)
    return run.folder / "report.html"


def test_names_stay_text_and_the_plots_are_there(page):
    dom = browse(page, "frame=12", "--dump-dom")
    assert "&lt;/script&gt;&lt;img src=x" in dom and "<img" not in dom
    assert "<title>drop.json</title>" in dom and "step 12, 0.12 s" in dom
    assert dom.count("<svg") == 6 and '<p id="notice"></p>' in dom
    assert "src=" not in page.read_text().replace("src=x", "")


def test_the_view_follows_the_frame_the_colour_and_the_camera(page):
    pictures = []
    for fragment in ["frame=0", "frame=30", "frame=30&color=speed", "frame=30&yaw=2"]:
        browse(page, fragment, f"--screenshot={page.parent / 'shot.png'}")
        pictures.append(imread(page.parent / "shot.png")[120:520, :, :3])
    assert all((np.ptp(picture, axis=2) > 0.15).mean() > 0.02 for picture in pictures)
    for other in (0, 2, 3):
        assert (np.abs(pictures[1] - pictures[other]).max(axis=2) > 0.1).mean() > 0.01


def test_the_view_is_drawn_if_it_gets_its_size_late_as_in_a_notebook(page):
    late = page.with_name("late.html")
    text = page.read_text().replace('<canvas id="view"', '<canvas style="display: none" id="view"')
    late.write_text(text + '<script>document.getElementById("view").style.display = ""</script>')
    browse(late, "", f"--screenshot={page.parent / 'late.png'}")
    picture = imread(page.parent / "late.png")[120:520, :, :3]
    assert (np.ptp(picture, axis=2) > 0.15).mean() > 0.02


def test_a_body_is_shown_as_its_surface_with_its_texture_the_right_way_up(tmp_path):
    imsave(tmp_path / "flag.png", np.repeat([[[1.0, 0, 0]], [[0, 1.0, 0]]], 32, axis=0))
    corners = "".join(f"v {u - 0.5} {v - 0.5} 0.5\nvt {u} {v}\n" for u in (0, 1) for v in (0, 1))
    (tmp_path / "flag.obj").write_text(corners + "f 1/1 3/3 4/4 2/2\n")
    body = {"shape": "box", "surface": "flag.obj", "texture": "flag.png"}
    (tmp_path / "scene.json").write_text(json.dumps({"steps": 1, "bodies": [body]}))
    page = simulate(tmp_path / "scene.json", tmp_path).folder / "report.html"
    browse(page, "", f"--screenshot={tmp_path / 'shot.png'}")
    red, green, blue = imread(tmp_path / "shot.png")[120:520, :, :3].transpose(2, 0, 1)
    upper, lower = (np.nonzero(a - b - blue > 0.3)[0] for a, b in ((red, green), (green, red)))
    assert min(len(upper), len(lower)) > 5000 and upper.mean() < lower.mean() - 50


def test_a_large_run_is_thinned_and_says_so(tmp_path):
    sheet = {"type": "obstacle", "shape": {"type": "cloth", "cells": 300}, "translate": [0, 5, 0]}
    scene = {"steps": 45, "gravity": [0, 0, 0], "bodies": [{"shape": "box"}, sheet]}
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    page = simulate(tmp_path / "scene.json", tmp_path).folder / "report.html"
    assert 30e6 < page.stat().st_size < 50e6
    assert "Thinned to stay under 50 MB: this page shows 3" in browse(page, "", "--dump-dom")
