"""Models that turn observations into a posterior. Arrays in, arrays out."""
