"""Result files, checkpoints and shards."""
