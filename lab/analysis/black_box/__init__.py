"""An unknown monitor's measuring circuit, from what it does to the poles of known circuits."""
