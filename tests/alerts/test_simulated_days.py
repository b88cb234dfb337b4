from tests.support.backtest import Score, backtest
from tests.support.command_line import hazardline


def test_each_planted_dislocation_opens_once_and_clears_once():
    score = backtest(Score(), seed=11, issuers=13, rate=10, seconds=3600)
    assert score.planted >= 15
    assert (len(score.delays), score.not_once) == (score.planted, 0)
    assert score.true == score.opened


def test_noise_and_steady_bases_open_nothing():
    assert (
        backtest(Score(), seed=12, issuers=13, rate=10, seconds=3600, calm_seconds=1e9) == Score()
    )


def test_one_seed_gives_one_market():
    def simulated(seed):
        return hazardline("simulate", "--output", "-", "--issuers", 3, "--seed", seed).stdout

    assert simulated(1) == simulated(1) != simulated(2)
