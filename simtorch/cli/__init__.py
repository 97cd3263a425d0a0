"""The command line: the only code that imports Hydra. torch is imported only once there is a game to check."""
