"""Image and lidar features, and selection among predictors. Arrays in, arrays out."""
