"""Every file format as rows of cells, with nothing yet known of what they mean."""
