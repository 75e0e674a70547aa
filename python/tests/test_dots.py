"""Leads, levels and the conductance from Python."""

import numpy as np

import sgs


def dot(*leads, **keys):
    return {"kind": "continuum", "bath": "leads", "leads": list(leads), **keys}


def test_a_sweep_of_a_leads_phase_has_levels_and_currents_that_sum_to_zero():
    lead = {"gamma": 0.5, "gap": 1, "half_bandwidth": 10}
    job = {"model": dot(lead, lead, U=0.5), "measure": {"levels": {"count": 3}}, "solver": {"tolerance": 1e-4}}
    found = sgs.sweep({**job, "sweep": {"leads.0.phase": [-1, 1]}})
    assert found.current_0[1] > 0.05
    assert np.allclose(found.current_0, found.current_1[::-1], atol=1e-3)
    ground, doublet, _ = found.points[0].levels
    assert (ground.parity, doublet.spin, doublet.continuum) == ("even", 0.5, False)
    assert abs(doublet.currents.sum()) < 1e-10


def test_the_conductance_is_a_matrix():
    found = sgs.solve({"model": dot({"gamma": 0.1}, {"gamma": 0.3}, U=0), "measure": {"conductance": True}})
    assert np.allclose(found.conductance, [[-1.5, 1.5], [1.5, -1.5]], atol=1e-4)
