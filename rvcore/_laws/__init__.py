"""The mathematics behind each kind of `Distribution`."""
