"""Text to and from the types of `app.astro`. `reading.read_orbit` takes any orbit file."""
