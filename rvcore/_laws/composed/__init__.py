"""Laws and other sources that are made from others."""
