"""Predictors from images and lidar, and selection among them. Arrays in, arrays out."""
