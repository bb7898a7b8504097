"""What a release offered and wrote still works. tests/compat/README.md describes the recordings."""
import json

import pytest

from rig.compat import Stage, losses
from rig.paths import ROOT

SCENES = sorted(ROOT.glob("tests/compat/*/*.json"))


def test_the_recordings_are_here():
    assert ROOT / "tests/compat/1/flows.json" in SCENES


@pytest.mark.parametrize("scene", SCENES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_scene(scene, workdir):
    found = []
    with Stage(workdir) as stage:
        stage.unpack(scene.with_name("files"))
        for step in json.loads(scene.read_text()):
            then = json.loads(stage.expand(json.dumps(step["saw"])))
            if lost := list(losses(then, stage.play(step), step.get("varies", ()))):
                found += [f"{step['do']} {step['with']}", *(f"    {loss}" for loss in lost)]
    assert not found, "\n".join(found)


OLD = {"id": "a.b", "ok": True, "seal": None, "why": "some words", "since": "1", "rows": [{"n": 1}]}


@pytest.mark.parametrize("change", [
    {"new": 1}, {"rows": [{"n": 0}, {"n": 1, "new": 1}]}, {"why": "other words"}, {"since": "2"}])
def test_additions_and_new_wording_are_no_loss(change):
    assert not list(losses(OLD, {**OLD, **change}, ["since"]))


@pytest.mark.parametrize("change", [
    {"id": "a.c"}, {"ok": 1}, {"seal": {}}, {"why": None}, {"since": 1}, {"rows": []},
    {"rows": [{}]}, {"rows": [{"n": 2}]}])
def test_other_changes_are(change):
    assert list(losses(OLD, {**OLD, **change}, ["since"]))
