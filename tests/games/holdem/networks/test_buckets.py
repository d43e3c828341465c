"""Strengths over run-outs, and both kinds of buckets that networks see."""

import itertools
import zlib

import numpy as np
import pytest
import scipy.cluster
import scipy.optimize
import scipy.spatial
import scipy.stats
from phevaluator import evaluate_cards

from ds_spiel import ConfigError
from ds_spiel.agent import registry
from ds_spiel.games.holdem.networks import buckets
from ds_spiel.games.holdem.networks.board_buckets import buckets_of, cluster
from ds_spiel.games.holdem.networks.clustering import Clustering
from ds_spiel.games.holdem.networks.run_outs import RunOuts
from ds_spiel.games.holdem.payoffs import equity
from ds_spiel.games.holdem.payoffs.board import Board
from ds_spiel.games.holdem.rules.card_text import parse_cards
from ds_spiel.games.holdem.rules.cards import STANDARD_DECK
from ds_spiel.values.encoding import Reader
from ds_spiel.values.situations import Stage
from tests import helpers

FLOP, TURN = parse_cards("Ks7s2c"), parse_cards("Ks7s2c9h")


def row_of(run_outs, hand):
    return run_outs.rows[STANDARD_DECK.hand_index(parse_cards(hand))]


@pytest.mark.parametrize("hand", ["AsQs", "KhKd", "3c4d"])
def test_strengths_agree_with_phevaluator(hand):
    run_outs, own, expected = RunOuts(TURN), parse_cards(hand), []
    free = set(range(52)) - {*TURN, *own}
    for river in free:
        rank = evaluate_cards(*TURN, river, *own)
        others = itertools.combinations(free - {river}, 2)
        expected.append(
            (np.mean(np.sign([evaluate_cards(*TURN, river, *o) - rank for o in others])) + 1) / 2
        )
    np.testing.assert_allclose(
        run_outs.distributions[row_of(run_outs, hand)], sorted(expected), atol=1e-6
    )


@pytest.mark.parametrize("hand", ["AsQs", "KhKd", "3c4d"])
def test_a_rivers_one_strength_is_the_turns_on_that_card(hand):
    (card,), turn = parse_cards("5s"), RunOuts(TURN)
    river = RunOuts((*TURN, card))
    expected = turn.hand_strengths[row_of(turn, hand), turn.cards[:, 0] == card]
    np.testing.assert_array_equal(river.distributions[row_of(river, hand)], expected)


def test_k_means_agrees_with_scipys():
    points = np.random.default_rng(0).random((900, 15))
    centres, nearest = [], np.square(points).sum(axis=1)
    for _ in range(64):
        centres.append(points[nearest.argmax()])
        nearest = scipy.spatial.distance.cdist(points, centres).min(axis=1)
    _, expected = scipy.cluster.vq.kmeans2(points, np.array(centres), 5, minit="matrix")
    np.testing.assert_array_equal(cluster(points), expected)


def test_every_cpu_finds_the_same_buckets():
    # The digest is from release 1, whose networks expect these buckets.
    generator, digest = np.random.default_rng(0), 0
    for size in (3, 4, 4, 4, 4, 4):
        cards = tuple(generator.choice(52, size, replace=False).tolist())
        board = Board(STANDARD_DECK, 5, cards, np.zeros(1, int))
        digest = zlib.crc32(buckets_of(board).buckets.astype("<i8").tobytes(), digest)
    assert digest == 449606331


def test_a_turn_hand_goes_to_the_nearest_centroid_by_scipys_distance():
    turn = buckets.shipped().turn
    assert turn.centroids.shape == (1000, 46)
    points, assigned = turn.points(TURN), buckets.buckets_on(TURN)
    for hand in (0, 500, 1100):
        distances = [scipy.stats.wasserstein_distance(points[hand], one) for one in turn.centroids]
        assert distances[assigned[hand]] == pytest.approx(min(distances), abs=1e-6)


def test_a_flop_hand_goes_to_the_nearest_centroid_of_all():
    flop = buckets.shipped()
    assert flop.centroids.shape == (1000, 47)
    points = flop.points(FLOP)[::200]
    for point, bucket in zip(points, flop.nearest(points), strict=True):
        costs = (flop.turn.ground[np.ix_(one, point)] for one in flop.centroids)
        distances = [cost[scipy.optimize.linear_sum_assignment(cost)].sum() for cost in costs]
        assert distances[bucket] == pytest.approx(min(distances), rel=1e-5)


def test_a_flop_hand_is_its_buckets_on_each_turn():
    flop, hand = buckets.shipped(), "AsQs"
    point = flop.points(FLOP)[row_of(RunOuts(FLOP), hand)]
    turns = [
        RunOuts((*FLOP, card)) for card in range(52) if card not in (*FLOP, *parse_cards(hand))
    ]
    expected = flop.turn.nearest(np.array([one.distributions[row_of(one, hand)] for one in turns]))
    np.testing.assert_array_equal(point, expected)


def test_clustering_brings_centroids_nearer(tmp_path):
    def distance(iterations):
        clustering = Clustering(buckets=8, turns=6, flops=1, hands=200, iterations=iterations)
        (path := tmp_path / "centroids").write_bytes(clustering.centroids_file(lambda share: None))
        tensors, _ = buckets.FORMAT.read(path)
        assert tensors["flop"].shape == (8, 47)
        return buckets.distances(buckets.TurnBuckets.points(TURN), tensors["turn"]).min(1).mean()

    assert distance(4) < distance(0)
    with pytest.raises(ConfigError, match="as many hands as buckets"):
        Clustering(flops=1)


def test_merging_suits_changes_no_bucket():
    merged = Board(STANDARD_DECK, 5).child(FLOP)
    alone = Board(STANDARD_DECK, 5, FLOP, np.zeros(1, int))
    assert len(merged.hands) < len(alone.hands)
    first, second = buckets_of(merged), buckets_of(alone)
    np.testing.assert_array_equal(first.buckets[merged.private_states[alone.hands]], second.buckets)
    np.testing.assert_allclose(first.margins, second.margins, atol=1e-4)


@pytest.mark.parametrize("stage", [Stage(1, auxiliary=True), Stage(1), Stage(2), Stage(3)])
def test_the_tokens_baseline_is_close_to_check_down_equity(stage):
    game = helpers.public_game("hunl")
    situations = registry.learning(game)[0]
    ((key, ranges),) = situations.draw_group(stage, 1, np.random.default_rng(0))
    state, ranges = situations.restore(key), np.array([ranges])
    reader = Reader(registry.encoder_of(game, stage, "tokens"), [state], state.sizes[0])
    reading, scales = reader.read(ranges)
    exact = equity.showdown(state.board, 1).values(0, ranges[:, ::-1])
    assert (reading.inputs.baseline - exact / scales).std() < 0.1 * (exact / scales).std()
