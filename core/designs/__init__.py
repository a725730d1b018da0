"""Ways to choose sites. Arrays in, arrays out."""
