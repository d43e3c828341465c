import pytest

from ds_spiel import ConfigError
from ds_spiel.games.holdem.networks.check_down import CheckDownValues
from ds_spiel.games.holdem.tree.game import HoldemState
from ds_spiel.games.holdem.tree.menus import BetMenu
from ds_spiel.search.horizon import Horizon
from ds_spiel.search.lookahead import Lookahead
from tests import helpers


def test_first_second_and_later_actions_have_their_own_menus():
    menu = BetMenu(first=(0.5, 1, "all_in"), second=("min", 2), later=(1,))
    horizon = Horizon(menu=menu, depth_limit="round", value_function=CheckDownValues())
    lookahead = Lookahead([helpers.public_game("hunl").root()], horizon)
    root = lookahead.roots[0]
    assert root.actions == [0, 1, 200, 300, 20_000]
    assert root.children[300].actions == [0, 1, 500, 1500]
    assert root.children[300].children[1500].actions == [0, 1, 4500]
    assert root.children[300].children[1500].children[4500].children[13_500].actions == [
        0,
        1,
        20_000,
    ]
    assert all(leaf.is_chance_node() for leaf in lookahead.leaves)


def test_raises_that_cover_a_short_stack_are_one_all_in():
    game = helpers.public_game(helpers.poker(bettingAbstraction="fullgame", stack="5000 400"))
    assert BetMenu(first=(1, 2, 5, "all_in")).actions(game.root(), 0) == [1, 300, 5000]


def test_the_last_round_may_have_a_few_bets_of_its_own():
    game = helpers.public_game(helpers.poker(bettingAbstraction="fullgame", stack="20000 20000"))
    root = Lookahead([game.root()], Horizon(menu=BetMenu(last_round=(0.5, 1)))).roots[0]
    assert root.actions == [1, 300, 20_000]
    opening, *_ = root.children[1].children[1].children.values()
    checked = opening.children[1]
    assert opening.actions == checked.actions == [1, 200]
    assert checked.children[200].actions == [0, 1, 600]
    assert checked.children[200].children[600].actions == [0, 1]


def test_each_bet_of_the_last_round_may_have_several_sizes():
    game = helpers.public_game(helpers.poker(bettingAbstraction="fullgame", stack="20000 20000"))
    menu = BetMenu(last_round=[["1/2", 1], [1, "all_in"], "all_in"])
    root = Lookahead([game.root()], Horizon(menu=menu)).roots[0]
    opening, *_ = root.children[1].children[1].children.values()
    assert opening.actions == [1, 200, 300]
    assert opening.children[200].actions == [0, 1, 600, 20_000]
    assert opening.children[200].children[600].actions == [0, 1, 20_000]


def state_after(*actions, game="hunl"):
    root = helpers.public_game(game).root()
    betting = root.betting
    for action in actions:
        betting = betting.child(action)
    return HoldemState(betting, root.board)


def raises_after(menu, *actions, **game):
    return [action for action in menu.actions(state_after(*actions, **game), 0) if action > 1]


def test_the_big_blind_is_a_bet_and_an_ante_is_not():
    menu = BetMenu(bets=(0.5,), raises=("2.5x",), max_raises=1)
    assert raises_after(menu) == raises_after(menu, 1) == [250]
    assert raises_after(menu, 250) == []
    antes = helpers.poker(bettingAbstraction="fullgame", stack="20000 20000")
    assert raises_after(menu, game=antes) == [200]
    assert raises_after(menu, 200, game=antes) == [350]
    assert raises_after(menu, 200, 350, game=antes) == []


def test_a_multiple_counts_only_this_rounds_chips():
    menu = BetMenu(first=("3x", "4bb"))
    assert raises_after(menu, 300, 1) == [300 + 400]
    assert raises_after(menu, 300, 1, 500, 1000)[-1] == 300 + 3 * 700


def test_states_whose_multiples_differ_have_different_patterns():
    one, other = state_after(300, 1, 500, 1000), state_after(200, 1, 500, 1000)
    menu = BetMenu(raises=("3x",))
    assert menu.actions(one, 0) != menu.actions(other, 0)
    assert one.pattern() != other.pattern()


def test_sizes_have_one_spelling_however_they_were_typed():
    typed = BetMenu(
        bets=["33 %", "1/2", "½ Pot", "All-In", "2x pot"], raises=["2,50X", "x3", "9 BB"]
    )
    clean = BetMenu(bets=(0.33, 0.5, 0.5, "all_in", 2), raises=("2.5x", "3x", "9bb"))
    assert (typed, hash(typed)) == (clean, hash(clean))


@pytest.mark.parametrize(
    "fields",
    [
        {"first": ["big"]},
        {"bets1": ["2x"]},
        {"raises": ["1x"]},
        {"raises0": [-1]},
        {"max_raises": -1},
    ],
)
def test_a_bad_size_is_named(fields):
    with pytest.raises(ConfigError, match=f"BetMenu.{next(iter(fields))}"):
        BetMenu(**fields)
