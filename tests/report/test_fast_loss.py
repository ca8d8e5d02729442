from pvfleet.report.fast_loss import fast_loss_note
from tests.report.samples import inverter, rate


def test_a_loss_is_fast_only_if_its_whole_interval_says_so():
    assert "is below −1 %/year" in fast_loss_note(inverter("ageing", rate=rate(-2.0)))
    assert fast_loss_note(inverter("unsure", rate=rate(-2.0, margin=1.5))) is None


def test_a_mild_loss_that_is_worse_than_its_peers_is_noted():
    assert "lower quartile" in fast_loss_note(inverter("laggard", worse_than_cohort=True))
