"""Predictors from lidar in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class LidarFeatures(Algorithm):
    section = "prepare"
    keywords = tr("lidar, ALS, laser scanning, LAS, LAZ, point cloud, metrics, area-based, height")

    def displayName(self) -> str:
        return tr("Predictors from lidar")
