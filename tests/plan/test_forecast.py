"""The time left, on a clock by which every unit takes its planned time."""

from contextlib import closing

import numpy as np

from sweep.config.compose import compose
from sweep.config.settings import build_settings
from sweep.methods.workspace import Workspace
from sweep.plan.backlog import Backlog
from sweep.plan.plan import Plan
from sweep.store.record import Record


def test_points_that_have_not_begun_count_like_those_that_have(tmp_path):
    grid = "grid.k=3", "grid.log_c=-3", "grid.delta=range(0,0.1,0.01)"
    settings = build_settings(*compose([*grid, "bounds=[]", "policies=[kg1/kg_star]", "mc.target_se=5e-5"]))
    shown, done = [], []
    with closing(Record(tmp_path)) as record:
        backlog = Backlog(Plan(settings), record)
        while unit := backlog.next_unit():
            backlog.settle([(unit, unit.run(Workspace.solved_here(unit.problem, unit.computation)))], [])
            backlog.pace.note(unit, unit.seconds())
            if unit.replications > 1:
                shown.append(backlog.seconds_left())
                done.append(backlog.pace.seconds)
    assert not backlog.unfinished
    ratios = np.array(shown[:-5]) / (done[-1] - np.array(done[:-5]))
    assert np.abs(np.log2(ratios)).max() < 1
