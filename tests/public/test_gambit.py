"""Gambit's files, against values from a linear program."""

import numpy as np
import pyspiel
import pytest
import scipy.optimize
from open_spiel.python.policy import UniformRandomPolicy

import ds_spiel
from ds_spiel import FileError, GameTooLargeError, UnsupportedGameError
from ds_spiel.agent import registry
from ds_spiel.evaluation.best_response import best_responses
from ds_spiel.public import identity
from tests.helpers import DATA
from tests.public import own_games

HEAD = 'EFG 2 R "" { "A" "B" }\n'


def value_of(path):
    strategy = registry.make_strategy(game := ds_spiel.load_game(str(path)))
    upper, lower = best_responses(strategy.game, strategy.decision).values
    assert upper + lower < 1e-3
    return (upper - lower + game.utility_sum()) / 2


def by_linear_program(payoffs):
    rows, columns = payoffs.shape
    return -scipy.optimize.linprog(
        [0] * rows + [-1],
        np.c_[-payoffs.T, np.ones(columns)],
        np.zeros(columns),
        [[1] * rows + [0]],
        [1],
        [(0, None)] * rows + [(None, None)],
    ).fun


@pytest.mark.parametrize(
    ("name", "value"), [("labels.efg", 1 / 7), ("grammar.efg", 8 / 7), ("outcomes.nfg", 6 / 5)]
)
def test_a_file_has_its_value(name, value):
    assert value_of(DATA / name) == pytest.approx(value, abs=3e-4)


def as_tree(payoffs, generator):
    """Pays a part on the way, and leaves out or repeats what Gambit lets a file."""
    rows, columns = payoffs.shape
    label = generator.choice(['""', '"a \\"b\\""', '"x"'])
    lines = [HEAD, f'p "" 1 7 "first" {{ {" ".join([label] * rows)} }} 0']
    for row, toll in enumerate(generator.integers(-3, 4, rows)):
        actions = f'"second" {{ {" ".join([label] * columns)} }}' * (not row)
        lines.append(f'p "" 2 7 {actions} {100 + row} "" {{ {toll}, {-toll} }}')
        for rest in payoffs[row] - toll:
            given = f'"" {{{2 * rest}/2 {5 - rest}e0}}'
            known = any(line.startswith(f't "" {50 + rest} ') for line in lines)
            lines.append(f't "" {50 + rest} {"" if known else given}')
    return "\n".join(lines)


def as_table(payoffs, generator):
    cells = [f"{one} {5 - one}" for one in payoffs.T.ravel()]
    if generator.random() < 0.5:
        return f'NFG 1 D "" {{ "A" "B" }} {{ {len(payoffs)} {payoffs.shape[1]} }} {" ".join(cells)}'
    names = " ".join("{ " + '"" ' * count + "}" for count in payoffs.shape)
    outcomes = " ".join(f'{{ "" {cell} }}' for cell in reversed(cells))
    numbers = " ".join(map(str, range(len(cells), 0, -1)))
    return f'NFG 1 R "" {{ "A" "B" }} {{ {names} }} "a comment" {{ {outcomes} }} {numbers}'


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("suffix", "write"), [("efg", as_tree), ("nfg", as_table)])
def test_random_games_have_the_linear_programs_value(tmp_path, seed, suffix, write):
    generator = np.random.default_rng(seed)
    payoffs = generator.integers(-4, 5, generator.integers(2, 5, 2))
    (path := tmp_path / f"a (new), game.{suffix}").write_text(write(payoffs, generator))
    assert value_of(path) == pytest.approx(by_linear_program(payoffs), abs=5e-4)


def test_chance_may_repeat_a_label_and_a_set_keeps_its_first_name(tmp_path):
    # Guessing a coin of 2 to 1, which a second name for the set would give away.
    (path := tmp_path / "coin.efg").write_text(
        HEAD + 'c "" 1 "" { "" 0.666 "" 0.333 } 0\n'
        'p "" 1 1 "guess" { "h" "t" } 0 t "" 1 "" { 1 -1 } t "" 2 "" { -1 1 }\n'
        'p "" 1 1 "" { "h" "t" } 0 t "" 2 t "" 1'
    )
    assert value_of(path) == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(
    ("suffix", "text", "load"),
    [
        ("efg", pyspiel.get_kuhn_poker_efg_data(), pyspiel.load_efg_game),
        ("efg", own_games.pennies_efg(3), pyspiel.load_efg_game),
        ("nfg", own_games.NFG, pyspiel.load_nfg_game),
    ],
    ids=range(3),
)
def test_a_file_that_openspiel_reads_keeps_the_digest_that_its_weights_hold(
    tmp_path, suffix, text, load
):
    (path := tmp_path / f"game.{suffix}").write_text(text)
    assert identity.digest_of(ds_spiel.load_game(str(path))) == identity.digest_of(load(text))


def test_openspiels_own_misreading_is_refused():
    game = pyspiel.load_efg_game((DATA / "labels.efg").read_text())
    for agent in (None, UniformRandomPolicy(game)):
        with pytest.raises(UnsupportedGameError, match="lists one action twice"):
            ds_spiel.exploitability(game, agent)


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        ("", FileError, "line 1: expected EFG or NFG"),
        (HEAD + 'p "" 1 1 "" { "a" "b" } 0\nt "" 0', FileError, "line 3.*not the end of the file"),
        (HEAD + 't "" 0\nt "" 0', FileError, "line 3: expected the end"),
        (HEAD + 't "" 4', FileError, "outcome 4, which is new"),
        (HEAD + 't "" 1 "" { 0,5 -0,5 }', FileError, "each of the two players"),
        (HEAD + 't "" 1 "" { 1e999 1/0 }', FileError, "expected a number"),
        (HEAD + 'c "" 1 "" { "a" 0.5 "b" 0.4 } 0', FileError, "sum to 1, not 0.9"),
        (HEAD + 'p "" 1 1 "" { "a" } 0 p "" 1 1 "" { "b" } 0', FileError, "other actions before"),
        (HEAD + 'p "" 1 1 "" { "a" } 0 ' * 300, GameTooLargeError, "200 moves"),
        ('EFG 2 R "" { "A" "B" "C" }', UnsupportedGameError, "two-player"),
        ('NFG 1 R "" { "A" "B" } { 9999 9999 }', GameTooLargeError, "500,000 histories"),
    ],
    ids=range(11),
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, text, error, cause):
    (path := tmp_path / "game.efg").write_text(text)
    with pytest.raises(error, match=cause):
        ds_spiel.load_game(str(path))


def test_a_repeated_game_is_worth_its_stages():
    game = ds_spiel.load_game("repeated_game(stage_game=matrix_brps(),num_repetitions=2)")
    policy = ds_spiel.make_policy(game)
    assert policy(policy.game.new_initial_state()) == pytest.approx(
        {0: 1 / 16, 1: 10 / 16, 2: 5 / 16}, abs=0.005
    )
    assert ds_spiel.exploitability(game, policy) < 0.05  # payoffs run to 100
