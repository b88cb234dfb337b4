from streams.simulator.market import Habits
from tests.support.backtest import Score, backtest
from tests.support.command_line import hazardline

TIDY = Habits(quiet_share=0, mistyped_share=0, jump_gap_seconds=1e9)


def test_each_planted_dislocation_opens_once_and_clears_once():
    score = backtest(Score(), seed=11, issuers=13, rate=10, seconds=3600, habits=TIDY)
    assert score.planted >= 15
    assert (len(score.delays), score.not_once) == (score.planted, 0)
    assert score.true == score.opened


def test_noise_and_steady_bases_open_nothing():
    calm = backtest(Score(), 12, issuers=13, rate=10, seconds=3600, calm_seconds=1e9, habits=TIDY)
    assert calm == Score()


def test_one_seed_gives_one_market():
    def simulated(seed):
        return hazardline("simulate", "--output", "-", "--issuers", 3, "--seed", seed).stdout

    assert simulated(1) == simulated(1) != simulated(2)
