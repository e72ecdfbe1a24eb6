"""Laws given by data: weights, histograms and points."""
