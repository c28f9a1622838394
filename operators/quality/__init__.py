"""Quality control: which values to doubt, before anything is learned from them."""
