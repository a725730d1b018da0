"""Estimators, balance measures, cross-validation and design simulation. Arrays in, arrays out."""
