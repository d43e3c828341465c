"""A turn's detailed tokens, against every pair of hands on every river."""

import numpy as np
import pytest
from phevaluator import evaluate_cards

from ds_spiel import ConfigError
from ds_spiel.agent import registry
from ds_spiel.games.holdem.networks import token_features
from ds_spiel.games.holdem.payoffs import equity
from ds_spiel.values.encoding import Reader
from ds_spiel.values.situations import Stage
from tests import helpers

RAINBOW, TWO_SUITS = ((0, 5, 22), (31,)), ((0, 4, 20), (29,))


def read(deals, kind="detailed_tokens", powers=(30,)):
    game = helpers.public_game("hunl")
    state = helpers.public_state_at(game, (1, 1, deals[0], 1, 1, deals[1]))
    states, size = [state] * len(powers), state.sizes[0]
    ranges = np.random.default_rng(0).random((len(states), 2, size)) ** np.reshape(
        powers, (-1, 1, 1)
    )
    reader = Reader(registry.encoder_of(game, Stage(2), kind), states, size)
    return state.board, reader.read(ranges)[0]


def details_by_brute_force(board, weights):
    """Returns [2, details, hands], given [2, hands] for each single hand."""
    held = board.deck.hands[board.private_states >= 0]
    masks = (1 << held.astype(np.int64)).sum(axis=1)
    apart, sums, all_met = masks[:, None] & masks == 0, 0, 0
    for river in set(range(52)) - set(board.cards):
        live = masks >> river & 1 == 0
        ranks = np.zeros(len(held), np.int16)
        ranks[live] = [evaluate_cards(*board.cards, river, *hand) for hand in held[live].tolist()]
        pairs = (apart & live & live[:, None]).astype(np.float32)
        met = weights[::-1] @ pairs
        wins = weights[::-1] @ (pairs * (1 + np.sign(ranks[:, None] - ranks))) / 2
        share = wins / np.maximum(met, 1e-9)
        nuts = np.average(share**8, axis=1, weights=weights * met)[:, None]
        lead, air = nuts - nuts[::-1], (1 - share) ** 4
        rows = [*(share**power for power in (1, 2, 4, 16, 64)), air]
        rows += [8 * share**8 * nuts[::-1], 16 * share * (1 - share) * lead, 4 * air * lead]
        sums, all_met = sums + np.stack(rows, axis=1) * met[:, None], all_met + met
    means = sums / all_met[:, None]
    opposing = (weights[:, None] * (means[:, [2, 5]] + 0.01))[::-1]
    blocked = 3 * (opposing @ ~apart) / opposing.sum(axis=2, keepdims=True)
    return np.concatenate([means, means[::-1, [0, 2, 3, 5]], blocked], axis=1)


@pytest.mark.parametrize("deals", [RAINBOW, TWO_SUITS])
def test_features_and_terms_hold_each_hands_details(deals):
    board, (tokens, ranges, _) = read(deals)
    privates = board.private_states[board.private_states >= 0]
    weights, buckets = ranges[0][:, privates], tokens.buckets[0, privates]
    expected = details_by_brute_force(board, weights)

    members = (weights[..., None] + 1e-5) * (buckets[:, None] == np.arange(64))
    means = expected @ (members / np.maximum(members.sum(axis=1, keepdims=True), 1e-9))
    features = tokens.features[0, ..., token_features.FEATURES :].swapaxes(1, 2)
    np.testing.assert_allclose(features, 3 * means - 1, atol=1e-3)
    terms = tokens.terms[0][..., privates]
    gaps = 2 * terms[:, :1] * (expected - means[..., buckets])
    np.testing.assert_allclose(np.delete(terms, [0, 2, 3], axis=1), gaps, atol=2e-3)


@pytest.mark.parametrize("deals", [RAINBOW, TWO_SUITS])
def test_the_baseline_is_exact_and_the_plain_tokens_come_first(deals):
    (board, (tokens, ranges, holdings)), (_, (plain, _, _)) = read(deals), read(deals, "tokens")
    exact = equity.showdown(board, 1).values(0, ranges[:, ::-1]) / holdings
    np.testing.assert_allclose(tokens.baseline, exact, atol=1e-5)
    assert abs(plain.baseline - exact).max() > 0.01
    np.testing.assert_array_equal(tokens.features[..., : token_features.FEATURES], plain.features)
    np.testing.assert_array_equal(tokens.terms[:, :, [0, 2, 3]], plain.terms[:, :, [0, 2, 3]])


def test_ever_narrower_ranges_give_bounded_inputs():
    _, (tokens, _, _) = read(RAINBOW, powers=np.geomspace(1, 5000, 100))
    assert (abs(tokens.features) < 25).all()
    assert np.isfinite(tokens.terms).all()


def test_other_streets_have_none():
    with pytest.raises(ConfigError, match="detailed_tokens"):
        registry.encoder_of(helpers.public_game("hunl"), Stage(1), "detailed_tokens")
