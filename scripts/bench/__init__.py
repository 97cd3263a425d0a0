"""The benchmark. Every figure is a ratio, or stands beside its baseline, within one run."""
