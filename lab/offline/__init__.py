"""Analysis of files, with no bench: what `imdlab fit` and `imdlab analyze` do."""
