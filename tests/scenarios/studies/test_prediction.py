import numpy as np

from scenarios.studies.indices import prediction_warning


def storms(*vulnerability):
    """Events of one hour. A storm that halves the load has it back an hour later."""
    count = len(vulnerability)
    return {
        "vulnerability_rate_per_h": np.array(vulnerability),
        "restoration_rate_per_h": np.array([1.0 if v > -1 else np.nan for v in vulnerability]),
        "event_start_h": np.zeros(count),
        "event_end_h": np.ones(count),
        "restored_h": np.full(count, 2.0),
    }


def test_a_prediction_that_blackouts_have_swamped_is_doubted():
    assert prediction_warning(storms(-0.5, -0.5)) is None
    # The mean rate leaves 1/16 of the load, which takes four doublings.
    assert "4.0 h, but the storms took 1.0 h" in prediction_warning(storms(-0.5, *[-1.0] * 7))
