"""Theory without a bench. A study is a module whose `study` turns its settings into a `Result`."""
