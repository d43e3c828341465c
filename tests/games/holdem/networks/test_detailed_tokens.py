"""Detailed tokens, against every pair of hands on every next card."""

import numpy as np
import pytest
import scipy.stats
from phevaluator import evaluate_cards

from ds_spiel import ConfigError
from ds_spiel.agent import registry
from ds_spiel.games.holdem.networks import token_features
from ds_spiel.games.holdem.networks.details.flop import LEVELS
from ds_spiel.games.holdem.networks.run_outs import RunOuts
from ds_spiel.games.holdem.payoffs import equity
from ds_spiel.values.encoding import Reader
from ds_spiel.values.situations import Stage
from tests import helpers

RAINBOW, TWO_SUITS = ((0, 5, 22), (31,)), ((0, 4, 20), (29,))
FLOPS = [((0, 5, 22),), ((0, 4, 21),), ((0, 4, 20),)]


def read(deals, kind="detailed_tokens", powers=(30,)):
    game = helpers.public_game("hunl")
    state = helpers.public_state_at(game, [move for deal in deals for move in (1, 1, deal)])
    states, size = [state] * len(powers), state.sizes[0]
    ranges = np.random.default_rng(0).random((len(states), 2, size)) ** np.reshape(
        powers, (-1, 1, 1)
    )
    reader = Reader(registry.encoder_of(game, Stage(len(deals)), kind), states, size)
    return state.board, reader.read(ranges)[0]


def ranks_on_rivers(board, held):
    """Yields each river, with [hands]: the lower the better."""
    for river in set(range(52)) - set(board.cards):
        cards = *board.cards, river
        yield river, [0 if river in hand else evaluate_cards(*cards, *hand) for hand in held]


def ranks_on_turns(board, held):
    run_outs = RunOuts(board.cards)
    halves = np.nan_to_num(run_outs.hand_strengths * 1980).round().astype(int)
    for turn in set(range(52)) - set(board.cards):
        squares = (halves[:, (run_outs.cards == turn).any(axis=1)] ** 2).sum(axis=1)
        live, levels = np.array([turn not in hand for hand in held]), np.zeros(len(held), int)
        above = 1 - (scipy.stats.rankdata(squares[live]) - 0.5) / live.sum()
        levels[live] = LEVELS * (1 - np.sqrt(above))
        yield turn, -levels


def details_by_brute_force(board, weights):
    """Returns [2, details, hands], given [2, hands] for each single hand."""
    held, is_turn = board.deck.hands[board.private_states >= 0], len(board.cards) == 4
    masks = (1 << held.astype(np.int64)).sum(axis=1)
    apart, sums, all_met = masks[:, None] & masks == 0, 0, 0
    for card, listed in (ranks_on_rivers if is_turn else ranks_on_turns)(board, held.tolist()):
        live, ranks = masks >> card & 1 == 0, np.array(listed, np.int16)
        pairs = ((apart if is_turn else True) & live & live[:, None]).astype(np.float32)
        met = weights[::-1] @ pairs
        wins = weights[::-1] @ (pairs * (1 + np.sign(ranks[:, None] - ranks))) / 2
        share = wins / np.maximum(met, 1e-9)
        nuts = np.average(share**8, axis=1, weights=weights * met)[:, None]
        lead, air = nuts - nuts[::-1], (1 - share) ** 4
        rows = [*(share**power for power in (1, 2, 4, 16, 64)), air]
        rows += [8 * share**8 * nuts[::-1], 16 * share * (1 - share) * lead, 4 * air * lead]
        met = met if is_turn else np.stack([live, live])
        sums, all_met = sums + np.stack(rows, axis=1) * met[:, None], all_met + met
    means = sums / all_met[:, None]
    if not is_turn:
        privates = board.private_states[board.private_states >= 0]
        ranges = weights[::-1, np.unique(privates, return_index=True)[1]]
        values = equity.showdown(board, 1).values(0, ranges) / board.class_sizes
        means[:, 0] = (1 + values[:, privates] / (weights[::-1] @ apart)) / 2
    opposing = (weights[:, None] * (means[:, [2, 5]] + 0.01))[::-1]
    blocked = 3 * (opposing @ ~apart) / opposing.sum(axis=2, keepdims=True)
    return np.concatenate([means, means[::-1, [0, 2, 3, 5]], blocked], axis=1)


@pytest.mark.parametrize("deals", [RAINBOW, TWO_SUITS, *FLOPS])
def test_features_and_terms_hold_each_hands_details(deals):
    board, (tokens, ranges, _) = read(deals)
    privates = board.private_states[board.private_states >= 0]
    weights, buckets = ranges[0][:, privates], tokens.buckets[0, privates]
    expected = details_by_brute_force(board, weights)

    members = (weights[..., None] + 1e-5) * (buckets[:, None] == np.arange(64))
    means = expected @ (members / np.maximum(members.sum(axis=1, keepdims=True), 1e-9))
    features = tokens.features[0, ..., token_features.FEATURES :].swapaxes(1, 2)
    rounding = 3 if deals in FLOPS else 1  # a flop's margins are bytes
    np.testing.assert_allclose(features, 3 * means - 1, atol=1e-3 * rounding)
    terms = tokens.terms[0][..., privates]
    gaps = 2 * terms[:, :1] * (expected - means[..., buckets])
    np.testing.assert_allclose(np.delete(terms, [0, 2, 3], axis=1), gaps, atol=2e-3 * rounding)


@pytest.mark.parametrize("deals", [RAINBOW, TWO_SUITS, *FLOPS])
def test_the_baseline_is_exact_and_the_plain_tokens_come_first(deals):
    (board, (tokens, ranges, holdings)), (_, (plain, _, _)) = read(deals), read(deals, "tokens")
    exact = equity.showdown(board, 1).values(0, ranges[:, ::-1]) / holdings
    np.testing.assert_allclose(tokens.baseline, exact, atol=0.5 / 127 if deals in FLOPS else 1e-5)
    assert abs(plain.baseline - exact).max() > 0.01
    np.testing.assert_array_equal(tokens.features[..., : token_features.FEATURES], plain.features)
    np.testing.assert_array_equal(tokens.terms[:, :, [0, 2, 3]], plain.terms[:, :, [0, 2, 3]])


@pytest.mark.parametrize("deals", [RAINBOW, FLOPS[0]])
def test_ever_narrower_ranges_give_bounded_inputs(deals):
    _, (tokens, _, _) = read(deals, powers=np.geomspace(1, 5000, 100))
    assert (abs(tokens.features) < 25).all()
    assert np.isfinite(tokens.terms).all()


def test_other_streets_have_none():
    with pytest.raises(ConfigError, match="detailed_tokens"):
        registry.encoder_of(helpers.public_game("hunl"), Stage(3), "detailed_tokens")
