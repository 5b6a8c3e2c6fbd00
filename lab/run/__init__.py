"""Plans, points, measurements and the runner."""
