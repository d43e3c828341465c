"""Detailed tokens: how each hand fares against the real ranges, on each next card.

Plain tokens meet the opponent's hands by bucket, and know only strength against a random hand. With
narrow ranges, no training makes up for that. Here a hand's *strength* on a card is the share that
it beats of the other range. Its *details* are:

    0         its exact equity
    1 to 4    its mean strength to the powers 2, 4, 16 and 64
    5         its mean weakness, or one less strength, to the power 4
    6 to 8    nuts, middling hands and air, each times how the card favours the ranges
    9 to 12   details 0, 2, 3 and 5 against its own range
    13, 14    how much it blocks of the opponent's strong hands, and of their weak ones

A token has its bucket's mean of each as a feature, and a hand has its gap to that as a term.
"""
