"""The browser's views: of a live run, and of a recording under review."""
