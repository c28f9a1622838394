"""The online model of one tile: its covariance and JPSD, and the Wiener completion that they give."""
