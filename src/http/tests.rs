//! The routes, the feed and the metrics, on snapshots from the simulator.
