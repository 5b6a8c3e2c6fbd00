"""From what was recorded to results: for `imdlab fit`, `imdlab analyze` and the campaign's points."""
