"""The driver of draws, its threads, and the compiler of quantile programs."""
