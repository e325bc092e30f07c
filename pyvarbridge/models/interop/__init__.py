"""R's objects in and out."""
