"""Our own files: the journal and `run.h5`."""
