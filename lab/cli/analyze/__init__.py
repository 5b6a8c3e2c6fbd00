"""The work of `imdlab analyze`: from a file to a stored run."""
