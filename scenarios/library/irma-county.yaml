format: 2
name: Hurricane Irma over a synthetic county
description: >
  A synthetic utility of 60 feeders and about 80,000 customers in inland Florida, under the track
  that Irma took in September 2017.
assumptions:
  - >-
    Published: Irma's best track (NOAA National Hurricane Center).
  - >-
    Synthetic: the network, its customers and every name in it are generated. The coordinates are
    real, but the towns, substations, hospitals, water plants and shelters do not exist.
  - >-
    Illustrative: the damage curves of poles, trees and transmission, the repair times and the
    crews. They are not fitted to any utility's records.

network: networks/irma-county
wind: {track: irma-2017}

fragility:
  model: lognormal
  draw: capacity
  trees: {rate_per_km_h: 0.0075, exponent: 6}
  classes:
    default: {median_ms: 75, beta: 0.2, per: pole}
    trimmed: {tree_scale: 0.25}
    open: {tree_scale: 0.6}
    wooded: {tree_scale: 1.5}
  transmission: {median_ms: 50, beta: 0.2, repair_h: {normal: [36, 12]}}

crews:
  count: 16
  tree: 10
  depots: [S12, S12, S4, S6]
  speed_kmh: 30
  shift: {on_h: 16, off_h: 8, start_h: 2}  # from 06:00 to 22:00, local time
  mutual_aid:
    - {count: 16, at_h: 72, depot: S12}
    - {count: 10, at_h: 96, depot: S4}

limits: {vmin_pu: 0.95}
