# The node that makes experiment=lemmas measure lemmas and play no game.
games: 8  # Random small games in each exact measurement.
