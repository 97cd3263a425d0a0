"""The game loop, its referee, and the running of many batches."""
