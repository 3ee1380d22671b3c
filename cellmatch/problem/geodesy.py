"""Latitude and longitude as metres on a plane."""

from __future__ import annotations

import numpy as np

from cellmatch.kernels.arrays import Floats

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def _unit_vectors(lat_lon_deg: Floats) -> Floats:
    lat, lon = np.radians(lat_lon_deg).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def project(lat_lon_deg: Floats, around_lat_lon_deg: Floats) -> Floats:
    """Metres east and north of the centre of `around_lat_lon_deg`; all arrays are (points, 2).

    An azimuthal equidistant map, scaled by the two radii of curvature of WGS 84 at the centre.
    Working with vectors keeps it right across the date line and at the poles.
    """
    x, y, z = _unit_vectors(around_lat_lon_deg).mean(axis=0)
    lat, lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    axes = np.array(
        [
            [-np.sin(lon), np.cos(lon), 0.0],
            [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)],
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)],
        ]
    )
    east, north, up = np.einsum("ij,pj->ip", axes, _unit_vectors(lat_lon_deg))
    arc, bearing = np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2
    east_radius_m = _EQUATOR_RADIUS_M / np.sqrt(flattening)
    north_radius_m = east_radius_m * (1 - _ECCENTRICITY_SQUARED) / flattening
    return np.column_stack(
        [east_radius_m * arc * np.sin(bearing), north_radius_m * arc * np.cos(bearing)]
    )


def north_on_grid_deg(lat_lon_deg: Floats) -> Floats:
    """Where true north points at each point, clockwise from the y axis of the map around them."""
    a_metre_north = lat_lon_deg + np.array([1e-5, 0.0])
    east_m, north_m = (project(a_metre_north, lat_lon_deg) - project(lat_lon_deg, lat_lon_deg)).T
    bearings_deg: Floats = np.degrees(np.arctan2(east_m, north_m))
    return bearings_deg
