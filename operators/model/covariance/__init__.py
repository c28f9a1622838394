"""The sample covariance and the JPSD: learned online, and turned into the model's dynamics."""
