"""Statistics, rate fits and measured lemmas."""
