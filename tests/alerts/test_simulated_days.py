from streams.simulator.market import Habits
from tests.support.backtest import Score, backtest
from tests.support.command_line import hazardline

UNTIDY = Habits(mistyped_share=0.001, jump_gap_seconds=900)


def test_each_planted_dislocation_opens_once_and_clears_once():
    score = backtest(Score(), seed=11, issuers=13, rate=10, seconds=3600, habits=UNTIDY)
    assert min(score.planted, score.mistyped) >= 15
    assert (len(score.delays), score.not_once, score.wrong_cause) == (score.planted, 0, 0)
    assert score.true == score.opened
    assert len(score.episodes) >= score.jumps > 0
    assert set(score.episodes) == {1}


def test_noise_steady_bases_quiet_bonds_and_mistyped_ticks_open_nothing():
    calm = backtest(Score(), 12, issuers=13, rate=10, seconds=3600, calm_seconds=1e9, habits=UNTIDY)
    assert calm.mistyped >= 15
    assert calm.opened == 0


def test_one_seed_gives_one_market():
    def simulated(seed):
        return hazardline("simulate", "--output", "-", "--issuers", 3, "--seed", seed).stdout

    assert simulated(1) == simulated(1) != simulated(2)
