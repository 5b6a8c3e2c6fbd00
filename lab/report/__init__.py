"""Reports made from a run: HTML, CSV and JUnit."""
