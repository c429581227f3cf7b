"""`ccfl tune`: a local page that watches and tunes a running controller."""
